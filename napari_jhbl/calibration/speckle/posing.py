"""Turns speckled images into a `Problem`."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from napari_jhbl.calibration.images.scene_sample import mosaic
from napari_jhbl.calibration.problem import (
    NOISE_FLOOR,
    Problem,
    as_planes,
    is_periodic,
    known_pixels,
)
from napari_jhbl.calibration.speckle import registration
from napari_jhbl.calibration.speckle.log_amplitude import FLOOR, SpeckleUnits
from napari_jhbl.calibration.speckle.noise_level import speckle_of
from napari_jhbl.calibration.speckle.notes import choice_note, date_notes
from napari_jhbl.calibration.speckle.recognition import looks_speckled
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import as_parts
from napari_jhbl.sampling.speckle import SpeckleLikelihood


@dataclass(frozen=True)
class SpeckleCalibration:
    speckle: ClassVar[bool] = True
    units: SpeckleUnits
    shifts: np.ndarray  # (frames, 2): the rows and columns that bring each frame onto the first
    spectrum: np.ndarray  # the speckle in each DCT coefficient of a block
    by_date: np.ndarray  # each frame's multiple of it
    notes: tuple[str, ...]

    @property
    def noise_level(self) -> float:
        return float(np.sqrt(np.mean(self.spectrum**2)))

    @property
    def margin(self) -> int:
        """The pixels that a tile needs around it to be aligned."""
        return registration.reach(self.shifts)

    def pose(self, data: ImageSequence, settings: Settings) -> Problem:
        logs = _aligned(self.units.normalise(as_planes(data.images)), self.shifts)
        usual = np.median(self.by_date)
        return Problem(
            likelihood=SpeckleLikelihood(as_parts(logs), np.minimum(usual / self.by_date, 1)),
            shape=logs.shape,
            noise=float(self.spectrum[0, 0] * usual),
            noise_level=self.noise_level,
            scale=self.units.scale,
            restore=partial(self.units.restore, noisy_logs=logs),
            normalise=self.units.normalise,
            noise_colour=self.spectrum / self.spectrum[0, 0],
            speckle=True,
            known=known_pixels(logs),
            periodic=is_periodic(settings, by_default=False),
            notes=self.notes,
            automatic={"sar_values": self.units.values},
        )


def has_speckle(data: ImageSequence, settings: Settings) -> bool:
    """As the user or the file says, or else as the images look. Complex ones must be declared."""
    if (noise := _declared(settings.noise, data.noise)) != "auto":
        return noise == "speckle"
    return not np.iscomplexobj(data.images) and looks_speckled(mosaic(as_planes(data.images)))


def calibrate_speckle(data: ImageSequence, settings: Settings) -> Steps[SpeckleCalibration]:
    images = mosaic(as_planes(data.images))
    values = _declared(settings.sar_values, data.sar_values)
    units, shifts = SpeckleUnits.of_images(images, values), np.zeros((len(images), 2))
    if settings.align:
        shifts = yield from within(registration.find_shifts(units.normalise(images)), 0, 0.5)
    if shifts.any():
        # The kind of values shows best where the scene cancels between frames.
        pairs = zip(images + np.float32(0), shifts.round(), strict=True)
        units = SpeckleUnits.of_images(np.array([registration.moved(*p) for p in pairs]), values)
    units = yield from within(units.levelled(_aligned(units.normalise(images), shifts)), 0.5, 0.75)
    logs = _aligned(units.normalise(images), shifts)
    spectrum, by_date = yield from within(speckle_of(logs), 0.75, 1)
    recognised = _declared(settings.noise, data.noise) == "auto"
    notes = (choice_note(units.values, recognised), *date_notes(units, shifts, by_date))
    return SpeckleCalibration(units, shifts, np.maximum(spectrum, NOISE_FLOOR), by_date, notes)


def _aligned(logs: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Amplitudes are resampled, since logs would lose the mean."""
    for log, shift in zip(logs, shifts, strict=True):
        if shift.any():
            log[...] = np.log(np.maximum(registration.moved(np.exp(log), shift), FLOOR))
    return logs


def _declared(by_user: str, by_file: str) -> str:
    return by_file if by_user == "auto" else by_user
