"""Writes a result's maps: always as TIFF, and on request in the formats of other tools."""

import re
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import TypeAlias

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.model.result import Result
from napari_jhbl.saving.formats import FORMATS, checked_formats
from napari_jhbl.saving.maps import tiffs
from napari_jhbl.saving.maps.arrays import COMPLEX, DATED, NamedArray, complex_maps, real_maps
from napari_jhbl.saving.maps.legends import SIDECAR, WITH_LEGEND
from napari_jhbl.saving.maps.tiffs import write_on_map
from napari_jhbl.saving.picture import CHANNEL_MAP, MAPS

__all__ = ["is_map_file", "map_files", "write_maps", "write_on_map"]

Writer: TypeAlias = Callable[[Sequence[NamedArray], Geometry, Path], Steps[None]]


def write_maps(result: Result, folder: Path, formats: Iterable[str] = ()) -> Steps[None]:
    """Straight into `folder`. A volume that lies in a patient's coordinates always gets NIfTI."""
    formats, geometry, real = checked_formats(formats), result.geometry, real_maps(result)
    whole = real + complex_maps(result) if formats else real
    jobs = [(tiffs.write, real), *((_writer(name), whole) for name in formats)]
    if result.edges.ndim == 4 and geometry.affine and "nifti" not in formats:
        jobs.append((_writer("nifti"), real))
    for done, (write, arrays) in enumerate(jobs):
        yield from within(write(arrays, geometry, folder), done / len(jobs), (done + 1) / len(jobs))


def map_files(formats: Iterable[str] = (), uncertainty: bool = True) -> list[str]:
    """The files that `write_maps` may write, but for those of other channels."""
    maps = [name for name in MAPS if uncertainty or name != "uncertainty"]
    names = [f"{name}.tif" for name in (*maps, *DATED.values())]
    names += [f"{name}.tif{SIDECAR}" for name in WITH_LEGEND]
    patterns = [pattern for name in checked_formats(formats) for pattern in FORMATS[name].files]
    names += [pattern.format(name) for pattern in patterns for name in (*maps, *COMPLEX)]
    return list(dict.fromkeys(names))


def is_map_file(name: str) -> bool:
    """Whether `write_maps` can ever write a file of this name."""
    return re.sub(f"^{CHANNEL_MAP}", "reconstruction", name) in map_files(FORMATS)


def _writer(name: str) -> Writer:
    module, function = FORMATS[name].writer.split(":")
    return getattr(import_module(f"{__name__}.{module}"), function)
