"""Writes a map as a multiscale OME-Zarr image, a tile at a time."""

from dataclasses import asdict
from functools import reduce
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_jhbl.model.geometry import Geometry

ENDING = ".ome.zarr"
VERSION = 2  # of our own attribute
OME_VERSION = "0.4"  # the one that most viewers read
OME_UNITS = {"m": "meter", "mm": "millimeter", "µm": "micrometer", "s": "second"}
OME_UNITS |= {"ms": "millisecond", "day": "day", "min": "minute", "h": "hour", "ft": "foot"}
OME_UNITS |= {"µs": "microsecond", "nm": "nanometer", "cm": "centimeter", "km": "kilometer"}
Tile = tuple[slice, slice]


def tiles_of(shape: tuple[int, ...], side: int) -> list[Tile]:
    spans = ([slice(i, min(i + side, n)) for i in range(0, n, side)] for n in shape[-2:])
    return [(rows, columns) for rows, columns in product(*spans)]


def level_shapes(shape: tuple[int, ...], side: int) -> list[tuple[int, ...]]:
    """Halved until one tile holds a frame."""
    shapes = [shape]
    while max(shapes[-1][-2:]) > side:
        shapes.append((*shape[:-2], *((n + 1) // 2 for n in shapes[-1][-2:])))
    return shapes


def create_pyramid(
    path: Path, shape: tuple[int, ...], dtype: str, side: int, geometry: Geometry
) -> None:
    """Chunks are tiles, so that workers never write to the same file."""
    group = zarr.open_group(path, mode="w", zarr_format=2)
    timed, pixel = len(shape) == 3, geometry.pixel_size or (1.0, 1.0)
    datasets = []
    for number, level in enumerate(level_shapes(shape, side)):
        group.create_array(
            str(number),
            shape=level,
            dtype=dtype,
            chunks=(*[1] * timed, side, side),
            fill_value=np.nan if np.dtype(dtype).kind == "f" else 0,
            chunk_key_encoding={"name": "v2", "separator": "/"},
        )
        scale = [geometry.frame_interval or 1.0] * timed + [size * 2**number for size in pixel]
        transforms = [{"type": "scale", "scale": scale}]
        datasets.append({"path": str(number), "coordinateTransformations": transforms})
    axes = [_axis("t", "time", geometry.time_unit)] * timed
    axes += [_axis(name, "space", geometry.unit) for name in "yx"]
    scales: Any = {"version": OME_VERSION, "name": path.name, "axes": axes, "datasets": datasets}
    about: Any = {"version": VERSION, **asdict(geometry)}
    group.attrs.update({"multiscales": [scales], "jhbl": about})


def open_level(path: Path, number: int = 0) -> Any:
    return zarr.open_array(path / str(number), mode="r+", zarr_format=2)


def open_within(path: Path, side: int) -> Any:
    """The finest level that is no larger than `side`, or else the coarsest."""
    levels = (open_level(path, n) for n in range(len(list(path.glob("[0-9]*")))))
    return min(levels, key=lambda level: max(side, *level.shape[-2:]))


def shrink_tile(path: Path, number: int, tile: Tile) -> None:
    """Fill a tile of one level from the level before: by the mean, or counts by the largest."""
    finer = open_level(path, number - 1)[(..., *(slice(2 * s.start, 2 * s.stop) for s in tile))]
    even = np.pad(
        finer, [(0, 0)] * (finer.ndim - 2) + [(0, n % 2) for n in finer.shape[-2:]], "edge"
    )
    corners = [even[..., i::2, j::2] for i in (0, 1) for j in (0, 1)]
    coarse = np.mean(corners, axis=0) if finer.dtype.kind == "f" else reduce(_larger, corners)
    open_level(path, number)[(..., *tile)] = coarse


def _larger(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(np.abs(first) >= np.abs(second), first, second)


def _axis(name: str, kind: str, unit: str | None) -> dict[str, str]:
    known = OME_UNITS.get(unit or "", unit if unit in OME_UNITS.values() else None)
    return {"name": name, "type": kind} | ({"unit": known} if known else {})
