"""An output folder, read back. Tiled maps are read only as they are looked at."""

import math
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.result import Convergence, ErrorBars, LazyMaps, Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.formats.saved_geometry import saved_geometry
from napari_jhbl.reading.opening import blame, source_name
from napari_jhbl.reading.series.folder import load_paths
from napari_jhbl.regions import Table
from napari_jhbl.runtime.memory import require_memory
from napari_jhbl.saving import folder as layout
from napari_jhbl.saving.atomic import Draft, drafting
from napari_jhbl.saving.evidence import NEW_RUN, load_evidence
from napari_jhbl.saving.picture import COUNTS, MAPS, TIMELESS, channel_map, telling
from napari_jhbl.saving.record import NAME, SAVED_REGION, Job, load_record
from napari_jhbl.saving.regions import load_table

MAP_FIELDS = [field.name for field in fields(Result) if field.name in MAPS]
DETAILS = ("jumps", "precision", "weights", "deviation")  # these are not saved
BYTES_PER_PIXEL = 40  # of all the maps and the evidence


@dataclass(frozen=True, eq=False)
class Saved:
    folder: Path
    record: dict[str, Any]
    stored: dict[str, list[Any]]  # every map by its file's name: its levels, the finest first
    geometry: Geometry
    table: Table  # of the changed regions; empty if the folder has none
    events: Table
    slice: int | None = None

    @property
    def maps(self) -> dict[str, list[Any]]:
        """Those worth showing, by the names of `MAPS`."""
        return telling({n: x for n, x in self.stored.items() if n in MAPS}, self.shape[0])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.record["shape"])

    @property
    def tiled(self) -> bool:
        return "tile" in self.record

    @property
    def whole(self) -> bool:
        """Whether it has its evidence, and so can be redrawn."""
        return self._evidence.name in self.record.get("files", ()) and self._evidence.exists()

    @property
    def job(self) -> Job:
        return Job.of_record(self.record)

    @property
    def settings(self) -> Settings:
        return self.job.settings

    @property
    def notes(self) -> tuple[str, ...]:
        lacking = f"Other mask settings, and the maps that are not here, need a new run. {NEW_RUN}"
        limited = not self.whole and self.shape[0] > 1
        return (*self.record.get("notes", ()), *[lacking] * limited)

    @property
    def name(self) -> str:
        """Of the input."""
        return self.record.get("name") or source_name([Path(path) for path in self.job.inputs])

    def result(self) -> "Reopened":
        """All in memory. A map that an earlier release did not save is None."""
        require_memory(math.prod(self.shape) * BYTES_PER_PIXEL, f"Loading {self.folder}")
        with blame([self._evidence]):
            evidence, complex_maps = load_evidence(self._evidence) if self.whole else (None, {})
        lazy: dict[str, Any] = {name: partial(_unsaved, name) for name in DETAILS}
        lazy |= {name: partial(np.asarray, values) for name, values in complex_maps.items()}
        with blame([self.folder]):
            return Reopened(
                **self._arrays(),
                **_facts(self.record),
                saved=self,
                evidence=evidence,
                lazy=_StoredMaps(**lazy),
                settings=self.settings,
                geometry=self.geometry,
                notes=self.notes,
            )

    @property
    def _evidence(self) -> Path:
        return self.folder / (layout.TILED_EVIDENCE if self.tiled else layout.EVIDENCE)

    def _arrays(self) -> dict[str, Any]:
        maps = {name: np.asarray(levels[0]) for name, levels in self.stored.items()}
        for name in set(MAP_FIELDS) - set(telling(MAPS, self.shape[0])):  # one frame has no change
            maps.setdefault(name, np.zeros(_shape_of(name, self.shape), COUNTS.get(name, "f4")))
        needed = [
            name + ending
            for name in MAP_FIELDS
            for ending in (".tif", ".ome.zarr")
            if name not in maps
        ]
        if lost := set(needed).intersection(self.record.get("files", ())):
            raise InputError(f"its {min(lost)} is gone.")
        channels, region = (
            self.record.get("other_channels", ()),
            SAVED_REGION in self.record["files"],
        )
        return {name: maps.get(name) for name in MAP_FIELDS} | {
            "change_mask": maps["change_mask"].astype(bool),
            "other_channels": {n: maps[channel_map(n)] for n in channels if channel_map(n) in maps},
            "error_bars": ErrorBars(values=maps.get("uncertainty")),
            "within": np.load(self.folder / SAVED_REGION) if region else None,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reopened(Result):
    """A result from a folder. It stays one when it is redrawn, so saving it needs no input."""

    saved: Saved


class _StoredMaps(LazyMaps):
    def __getstate__(self) -> dict[str, Any]:
        """These hold no closures, and those that were not saved cannot be made."""
        return vars(self)


def load_results(path: Path) -> list[Saved]:
    """The result in a folder, or that of each of its slices. Empty for any other path."""
    folder = path.parent if path.name == NAME else path
    if Draft(folder, NAME).interrupted:
        with suppress(InputError), drafting(folder, NAME):
            pass  # holding the folder completes the renames of a job that was killed among them
    if (folder / NAME).is_file():
        return [_load(folder, None)]
    return [_load(place, index) for index, place in layout.slice_folders(folder).items()]


def require_results(path: Path) -> list[Saved]:
    if found := load_results(path):
        return found
    why = f"it holds no result: there is no {NAME}" if path.exists() else "there is no such folder"
    raise InputError(f"Cannot read {path}: {why}.")


def _load(folder: Path, index: int | None) -> Saved:
    record = load_record(folder / NAME)
    files = [name for name in layout.result_files(record) if (folder / name).exists()]
    ending = ".ome.zarr" if "tile" in record else ".tif"
    names = [*MAPS, *map(channel_map, record.get("other_channels", ()))]
    paths = {name: folder / (name + ending) for name in names if name + ending in files}
    if not paths:
        raise InputError(f"Cannot read {folder}: it has a {NAME}, but its maps are gone.")
    maps, tables = {}, []
    for name, path in paths.items():
        with blame([path]):
            maps[name] = _levels(path) if path.is_dir() else [_whole(path, name, record["shape"])]
    for name in (layout.TABLE, layout.EVENTS):
        with blame([folder / name]):
            tables.append(load_table(folder / name) if name in files else {})
    geometry = _geometry(record, next(iter(paths.values())))
    return Saved(folder.absolute(), record, maps, geometry, tables[0], tables[1], index)


def _whole(path: Path, name: str, shape: tuple[int, ...]) -> np.ndarray:
    import tifffile

    values = tifffile.imread(path).reshape(_shape_of(name, shape))
    return values.astype(COUNTS[name]) if name in COUNTS else values


def _shape_of(name: str, shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape[1:] if name in TIMELESS else shape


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


def _facts(record: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Result` that its record holds. A tiled run kept no stages."""
    whole = {"stage": "Tiles", "steps": (), "converged": record.get("converged", True)}
    stages = record.get("convergence", [whole])
    baseline = record.get("baseline_frames")
    return {
        "convergence": tuple(Convergence(**x | {"steps": tuple(x["steps"])}) for x in stages),
        "baseline_frames": range(baseline[0], baseline[1] + 1) if baseline else None,
        "noise_level": record["noise_level"],
        "seconds": record.get("seconds", 0.0),
        "automatic": record.get("automatic", {}),
    }


def _unsaved(name: str) -> NoReturn:
    raise InputError(
        f"The {name} map is not saved with a result. Recover its input again to get it."
    )
