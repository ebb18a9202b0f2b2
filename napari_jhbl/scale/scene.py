"""An image sequence on disk, read a window at a time."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Literal

import numpy as np

from napari_jhbl.calibration.images.scene_sample import mosaic_of
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import load_paths
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.meaning.no_data import examined, with_no_data
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.opening import blame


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
        return mosaic_of(self.window, self.shape[1:])


def _read(stored: Stored, layout: Layout, rows: slice, columns: slice) -> np.ndarray:
    return layout.arrange(np.asarray(stored.fetch(layout.index(y=rows, x=columns))))[:, 0]
