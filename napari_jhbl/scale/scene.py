"""An image sequence on disk, read a window at a time."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from napari_jhbl.calibration.images.scene_sample import mosaic_of
from napari_jhbl.calibration.posing import calibrate
from napari_jhbl.calibration.problem import Calibration
from napari_jhbl.calibration.speckle.posing import SpeckleCalibration
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.opening import blame
from napari_jhbl.reading.sequence import StoredImages
from napari_jhbl.reading.series.folder import load_paths
from napari_jhbl.reading.slices import slice_geometry
from napari_jhbl.reading.visits.finding import find_visits


@dataclass(frozen=True)
class Scene:
    paths: tuple[Path, ...]
    reading: Reading

    def __getstate__(self) -> dict[str, object]:
        """Each worker opens the files for itself."""
        return {"paths": self.paths, "reading": self.reading}

    @cached_property
    def _opened(self) -> tuple[StoredImages, tuple[int, ...], Geometry]:
        paths, reading = list(self.paths), self.reading
        with blame(paths):
            if reading.visits == "yes" or find_visits(paths, reading):
                raise InputError(
                    "it holds visits, which are aligned as whole scans and not in tiles. Use "
                    "`jhbl run`, or `--visits no` to take the frames as they are."
                )
            stored, layout = decide(load_paths(paths, reading), reading)
            if layout.content == "kspace" or "y" not in layout.axes:
                raise InputError(
                    "only images can be cut into tiles, not k-space, raw data or signals. Use "
                    "`jhbl run`, or set content=images if that is what it holds."
                )
            if reading.slice == "all" and layout.size("z") > 1:
                raise InputError(
                    "a volume cannot be cut into tiles. Choose one slice, or use `jhbl run`."
                )
            images = StoredImages(stored, layout, reading)
        return (
            images,
            tuple(map(layout.size, "tyx")),
            slice_geometry(images.geometry, stored, layout),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self._opened[1]

    @property
    def geometry(self) -> Geometry:
        return self._opened[2]

    @property
    def notes(self) -> list[str]:
        return self._opened[0].notes

    def window(self, rows: slice, columns: slice, channel: str | None = None) -> np.ndarray:
        images = self._opened[0]
        with blame(list(self.paths)):
            return images.window(rows, columns, channel)

    def declared(self, images: np.ndarray, others: dict[str, np.ndarray]) -> ImageSequence:
        """A part of the scene, with what its files say of the values."""
        said = self._opened[0]
        return ImageSequence(
            images,
            noise=said.noise,
            sar_values=said.sar_values,
            other_channels=others,
            geometry=self.geometry,
        )

    def calibrations(self, settings: Settings) -> dict[str | None, Calibration]:
        """Of each channel that has data. The first, named None, decides the kind of values."""
        first = finish(calibrate(self.declared(self._mosaic(None), {}), settings))
        kind = {"noise": "gaussian"}
        if isinstance(first, SpeckleCalibration):
            kind = {"noise": "speckle", "sar_values": first.units.values}
        found: dict[str | None, Calibration] = {None: first}
        for name in self._opened[0].other_channels:
            if np.isfinite(sample := self._mosaic(name)).any():
                data = ImageSequence(sample, geometry=replace(self.geometry, channel=name))
                found[name] = finish(calibrate(data, settings.model_copy(update=kind)))
        return found

    def _mosaic(self, channel: str | None) -> np.ndarray:
        """Small windows from all over the scene, side by side, to learn its statistics from."""
        return mosaic_of(partial(self.window, channel=channel), self.shape[1:])
