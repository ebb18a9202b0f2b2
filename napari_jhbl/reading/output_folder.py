"""An output folder, read back. Tiled maps are read only as they are looked at."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.formats.saved_geometry import saved_geometry
from napari_jhbl.reading.opening import blame, source_name
from napari_jhbl.reading.series.folder import load_paths
from napari_jhbl.regions import Table
from napari_jhbl.saving.atomic import Draft, drafting
from napari_jhbl.saving.folder import TABLE, result_files, slice_folders
from napari_jhbl.saving.picture import COUNTS, MAPS, TIMELESS, telling
from napari_jhbl.saving.record import NAME, Job, load_record
from napari_jhbl.saving.regions import load_table


@dataclass(frozen=True)
class Saved:
    maps: dict[str, list[Any]]  # by the names of `MAPS`: the levels of each, the finest first
    geometry: Geometry
    table: Table  # of the changed regions; empty if the folder has none
    record: dict[str, Any]
    slice: int | None = None

    @property
    def job(self) -> Job:
        return Job.of_record(self.record)

    @property
    def settings(self) -> Settings:
        return self.job.settings

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.record.get("notes", ()))

    @property
    def name(self) -> str:
        """Of the input."""
        return self.record.get("name") or source_name([Path(path) for path in self.job.inputs])


def load_results(path: Path) -> list[Saved]:
    """The result in a folder, or that of each of its slices. Empty for any other path."""
    folder = path.parent if path.name == NAME else path
    if Draft(folder, NAME).interrupted:
        with suppress(InputError), drafting(folder, NAME):
            pass  # holding the folder completes the renames of a job that was killed among them
    if (folder / NAME).is_file():
        return [_load(folder, None)]
    return [_load(place, index) for index, place in slice_folders(folder).items()]


def _load(folder: Path, index: int | None) -> Saved:
    record = load_record(folder / NAME)
    files = [name for name in result_files(record) if (folder / name).exists()]
    ending = ".ome.zarr" if "tile" in record else ".tif"
    paths = {name: folder / (name + ending) for name in MAPS if name + ending in files}
    if not paths:
        raise InputError(f"Cannot read {folder}: it has a {NAME}, but its maps are gone.")
    maps, table = {}, {}
    for name, path in telling(paths, record["shape"][0]).items():
        with blame([path]):
            maps[name] = _levels(path) if path.is_dir() else [_whole(path, name, record["shape"])]
    if TABLE in files:
        with blame([folder / TABLE]):
            table = load_table(folder / TABLE)
    return Saved(maps, _geometry(record, next(iter(paths.values()))), table, record, index)


def _whole(path: Path, name: str, shape: list[int]) -> np.ndarray:
    import tifffile

    values = tifffile.imread(path).reshape(shape[1:] if name in TIMELESS else shape)
    return values.astype(COUNTS[name]) if name in COUNTS else values


def _levels(path: Path) -> list[Any]:
    import dask.array
    import zarr

    group: Any = zarr.open_group(path, mode="r")
    datasets = group.attrs["multiscales"][0]["datasets"]
    return [dask.array.from_zarr(group[entry["path"]]) for entry in datasets]


def _geometry(record: dict[str, Any], a_map: Path) -> Geometry:
    """Version 1 kept it in the maps alone."""
    if "geometry" in record:
        return saved_geometry(record["geometry"])
    with blame([a_map]):
        return load_paths([a_map], Reading()).geometry
