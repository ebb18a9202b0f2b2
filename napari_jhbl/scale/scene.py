"""An image sequence on disk, read a window at a time."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.threads import split
from napari_jhbl.reading.axes import Layout, lay_out
from napari_jhbl.reading.formats import load_paths
from napari_jhbl.reading.opening import blame
from napari_jhbl.reading.stored import Stored, with_no_data

SAMPLE_SIDE, SAMPLES_ACROSS = 64, 8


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
            stored = load_paths(list(self.paths), self.reading)
            layout = lay_out(stored, self.reading, kspace=False)
            content = stored.content if self.reading.content == "auto" else self.reading.content
            if content == "kspace" or "y" not in layout.axes:
                raise InputError("only images can be cut into tiles, not k-space or signals.")
        return stored, layout

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._opened[1].size(axis) for axis in "tyx")

    @property
    def geometry(self) -> Geometry:
        stored, layout = self._opened
        return layout.geometry(stored)

    @property
    def notes(self) -> list[str]:
        stored, layout = self._opened
        return [*layout.notes(), *stored.notes]

    def window(self, rows: slice, columns: slice) -> np.ndarray:
        stored, layout = self._opened
        with blame(list(self.paths)):
            values = layout.arrange(np.asarray(stored.fetch(layout.index(y=rows, x=columns))))
        return with_no_data(values[:, 0], stored, self.reading)

    def mosaic(self) -> np.ndarray:
        """Small windows from all over the scene, side by side, to learn its statistics from."""
        rows, columns = map(_sample_spans, self.shape[1:])
        return np.block([[self.window(down, across) for across in columns] for down in rows])


def _sample_spans(length: int) -> list[slice]:
    if length <= SAMPLE_SIDE * SAMPLES_ACROSS:
        return [slice(0, length)]
    starts = ((part.start + part.stop - SAMPLE_SIDE) // 2 for part in split(length, SAMPLES_ACROSS))
    return [slice(start, start + SAMPLE_SIDE) for start in starts]
