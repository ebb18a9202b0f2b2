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
from napari_jhbl.calibration.recognition import looks_speckled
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
            "Edges, change and the noise level are those of the log amplitude. "
            "Set noise or sar_values to overrule this."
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
    """As the user or the file says, or else as the images look. Complex ones must be declared."""
    if (noise := _declared(settings.noise, data.noise)) != "auto":
        return noise == "speckle"
    return not np.iscomplexobj(data.images) and looks_speckled(as_planes(data.images))


def _declared(by_user: str, by_file: str) -> str:
    return by_file if by_user == "auto" else by_user


def calibrate_speckle(data: ImageSequence, settings: Settings) -> SpeckleCalibration:
    images = as_planes(data.images)
    units = SpeckleUnits.of_images(images, _declared(settings.sar_values, data.sar_values))
    spectrum = noise_spectrum(units.normalise(images))
    return SpeckleCalibration(units, np.maximum(spectrum, NOISE_FLOOR))
