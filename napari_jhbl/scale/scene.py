"""An image sequence on disk, read a window at a time."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.threads import split
from napari_jhbl.reading.axes import Layout
from napari_jhbl.reading.deciding import decide
from napari_jhbl.reading.formats import load_paths
from napari_jhbl.reading.opening import blame
from napari_jhbl.reading.stored import Stored
from napari_jhbl.reading.validity import examined, with_no_data

SAMPLE_SIDE, SAMPLES_ACROSS = 128, 4
BLOCK = 8  # samples start on its multiples


@dataclass(frozen=True)
class Scene:
    paths: tuple[Path, ...]
    reading: Reading

    def __getstate__(self) -> dict[str, object]:
        """Each worker opens the files for itself."""
        return {"paths": self.paths, "reading": self.reading}

    @cached_property
    def _opened(self) -> tuple[Stored, Layout]:
        with blame(list(self.paths)):
            stored, layout = decide(load_paths(list(self.paths), self.reading), self.reading)
            if layout.content == "kspace" or "y" not in layout.axes:
                raise InputError(
                    "only images can be cut into tiles, not k-space, raw data or signals. Use "
                    "`jhbl run`, or set content=images if that is what it holds."
                )
            size = (layout.size("y"), layout.size("x"))
            return examined(stored, self.reading, partial(_read, stored, layout), size), layout

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._opened[1].size(axis) for axis in "tyx")

    @property
    def geometry(self) -> Geometry:
        stored, layout = self._opened
        return layout.geometry(stored)

    @property
    def noise(self) -> Literal["auto", "gaussian", "speckle"]:
        return self._opened[0].noise

    @property
    def sar_values(self) -> Literal["auto", "amplitude", "intensity", "db"]:
        return self._opened[0].sar_values

    @property
    def notes(self) -> list[str]:
        stored, layout = self._opened
        return [*layout.notes(), *stored.notes]

    def window(self, rows: slice, columns: slice) -> np.ndarray:
        stored, layout = self._opened
        with blame(list(self.paths)):
            return with_no_data(_read(stored, layout, rows, columns), stored, self.reading)

    def mosaic(self) -> np.ndarray:
        """Small windows from all over the scene, side by side, to learn its statistics from."""
        rows, columns = map(_sample_spans, self.shape[1:])
        return np.block([[self._sample(down, across) for across in columns] for down in rows])

    def _sample(self, rows: list[slice], columns: list[slice]) -> np.ndarray:
        """The first of these windows that is mostly data, or else the fullest."""
        tried = []
        for down, across in product(rows, columns):
            tried.append(self.window(down, across))
            if np.isfinite(tried[-1]).mean() > 0.9:
                break
        return max(tried, key=lambda values: np.isfinite(values).sum())


def _read(stored: Stored, layout: Layout, rows: slice, columns: slice) -> np.ndarray:
    return layout.arrange(np.asarray(stored.fetch(layout.index(y=rows, x=columns))))[:, 0]


def _sample_spans(length: int) -> list[list[slice]]:
    """For each part of a side: a span in its middle, and one at each of its ends."""
    if length <= SAMPLE_SIDE * SAMPLES_ACROSS:
        return [[slice(0, length)]]
    spans = []
    for part in split(length, SAMPLES_ACROSS):
        last = part.stop - SAMPLE_SIDE
        starts = (n // BLOCK * BLOCK for n in ((part.start + last) // 2, part.start, last))
        spans.append([slice(start, start + SAMPLE_SIDE) for start in dict.fromkeys(starts)])
    return spans
