"""The maps and the evidence of a tiled scene on disk, where each tile has chunks of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.atomic import remove
from napari_jhbl.saving.evidence import VERSION
from napari_jhbl.saving.folder import TILED_EVIDENCE
from napari_jhbl.saving.measurements import ABOUT
from napari_jhbl.saving.picture import COUNTS, TIMELESS
from napari_jhbl.saving.pyramid import ENDING, Tile, create_pyramid, open_level, tiles_of

# The arrays of `Evidence`: whether each has channels and frames, and its value at no-data.
EVIDENCE = {
    "course": (True, np.float32("nan")),
    "decibels": (True, np.float32("nan")),
    "noise_map": (False, np.float32(1)),
    "air": (False, np.False_),
}
LARGE_TILE = 256  # its evidence lies in several chunks, lest a thin margin cost a whole neighbour


@dataclass(frozen=True)
class Stores:
    folder: Path
    shape: tuple[int, ...]
    side: int
    geometry: Geometry

    @property
    def tiles(self) -> list[Tile]:
        return tiles_of(self.shape, self.side)

    def widened(self, tile: Tile, margin: int) -> tuple[Tile, Tile]:
        """The tile with a margin, and the tile's own place within that."""
        (rows, columns), (height, width) = tile, self.shape[1:]
        top, left = max(0, rows.start - margin), max(0, columns.start - margin)
        bottom, right = min(height, rows.stop + margin), min(width, columns.stop + margin)
        inner = np.s_[
            rows.start - top : rows.stop - top, columns.start - left : columns.stop - left
        ]
        return np.s_[top:bottom, left:right], inner

    def path(self, name: str) -> Path:
        return self.folder / (name + ENDING)

    def create_maps(self, names: Iterable[str]) -> None:
        """A map that is never filled takes no room."""
        for name in names:
            extent, dtype = self.shape[name in TIMELESS :], COUNTS.get(name, "float32")
            create_pyramid(self.path(name), extent, dtype, self.side, self.geometry)

    def write_maps(self, maps: Mapping[str, np.ndarray], tile: Tile, inner: Tile) -> None:
        for name, values in maps.items():
            open_level(self.path(name))[(..., *tile)] = values[(..., *inner)]

    def create_evidence(self, channels: int) -> None:
        group = zarr.open_group(self._evidence, mode="w", zarr_format=2)
        side = self.side // 4 if self.side >= LARGE_TILE else self.side
        for name, (timed, fill) in EVIDENCE.items():
            leading = (channels, self.shape[0]) if timed else ()
            group.create_array(
                name,
                shape=(*leading, *self.shape[1:]),
                chunks=(*leading, side, side),
                dtype=fill.dtype,
                fill_value=fill,
                compressors=None if timed else "auto",  # noisy floats hardly shrink
            )

    def write_evidence(self, arrays: Mapping[str, np.ndarray], tile: Tile, inner: Tile) -> None:
        for name, values in arrays.items():
            array = zarr.open_array(self._evidence / name, mode="r+", zarr_format=2)
            array[(..., *tile)] = values[(..., *inner)]

    def finish_evidence(self, about: dict[str, Any]) -> None:
        """`about` is the second of its `parts`, which names the arrays that it lacks."""
        for name in EVIDENCE.keys() & about.keys():
            remove(self._evidence / name)
        group = zarr.open_group(self._evidence, mode="r+", zarr_format=2)
        group.attrs[ABOUT] = {"version": VERSION, "about": about}

    def evidence(self, window: Tile) -> Evidence:
        group: Any = zarr.open_group(self._evidence, mode="r", zarr_format=2)
        if group.attrs[ABOUT]["version"] > VERSION:
            raise InputError(f"A newer napari-jhbl saved {self._evidence}. Upgrade to open it.")
        about = group.attrs[ABOUT]["about"]
        arrays = {name: group[name][(..., *window)] for name in EVIDENCE if name not in about}
        return Evidence.of_parts(arrays, about)

    @property
    def _evidence(self) -> Path:
        return self.folder / TILED_EVIDENCE
