"""Poses a sequence of speckled images."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_jhbl.calibration.problem import (
    NOISE_FLOOR,
    Problem,
    as_planes,
    is_periodic,
    known_pixels,
)
from napari_jhbl.calibration.speckle import SpeckleUnits, noise_spectrum
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import as_parts
from napari_jhbl.sampling.speckle import SpeckleLikelihood


@dataclass(frozen=True)
class SpeckleCalibration:
    units: SpeckleUnits
    spectrum: np.ndarray  # the speckle in each DCT coefficient of a block

    @property
    def noise_level(self) -> float:
        return float(np.sqrt(np.mean(self.spectrum**2)))

    def pose(self, data: ImageSequence, settings: Settings) -> Problem:
        logs = self.units.normalise(as_planes(data.images))
        note = (
            f"Speckle: the pixels were taken as {self.units.values.replace('db', 'dB')}. "
            "Edges, change and the noise level are those of the log amplitude."
        )
        return Problem(
            likelihood=SpeckleLikelihood(as_parts(logs)),
            shape=logs.shape,
            noise=float(self.spectrum[0, 0]),
            noise_level=self.noise_level,
            scale=self.units.scale,
            restore=partial(self.units.restore, noisy_logs=logs),
            noise_colour=self.spectrum / self.spectrum[0, 0],
            speckle=True,
            known=known_pixels(logs),
            periodic=is_periodic(settings, by_default=False),
            notes=(note,),
            automatic={"sar_values": self.units.values},
        )


def has_speckle(data: ImageSequence, settings: Settings) -> bool:
    return (data.noise if settings.noise == "auto" else settings.noise) == "speckle"


def calibrate_speckle(data: ImageSequence, settings: Settings) -> SpeckleCalibration:
    images = as_planes(data.images)
    units = SpeckleUnits.of_images(images, settings.sar_values)
    spectrum = noise_spectrum(units.normalise(images))
    return SpeckleCalibration(units, np.maximum(spectrum, NOISE_FLOOR))
