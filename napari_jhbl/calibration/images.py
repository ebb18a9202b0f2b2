"""Poses a sequence of plain images with additive noise."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.calibration import coils
from napari_jhbl.calibration.noise import filtered_noise, image_noise
from napari_jhbl.calibration.problem import (
    NOISE_FLOOR,
    Problem,
    as_planes,
    is_periodic,
    known_pixels,
)
from napari_jhbl.calibration.units import LinearUnits
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import PixelLikelihood, as_parts
from napari_jhbl.sampling.transform import to_kspace


@dataclass(frozen=True)
class ImageCalibration:
    units: LinearUnits
    noise: float
    noise_colour: np.ndarray | None = None

    @property
    def noise_level(self) -> float:
        spread = 1 if self.noise_colour is None else np.sqrt(np.mean(self.noise_colour**2))
        return float(self.noise * spread * self.units.scale)

    def pose(self, data: ImageSequence, settings: Settings) -> Problem:
        values = self.units.normalise(as_planes(data.images))
        known = known_pixels(values)
        values = values.real if settings.image_type == "real" else _without_phase(values)
        return Problem(
            likelihood=PixelLikelihood(as_parts(values)),
            shape=values.shape,
            noise=self.noise,
            noise_level=self.noise_level,
            scale=self.units.scale,
            restore=self.units.restore,
            noise_colour=self.noise_colour,
            known=known,
            real=not np.iscomplexobj(values),
            periodic=is_periodic(settings, by_default=False),
        )


def calibrate_images(data: ImageSequence) -> ImageCalibration:
    images = as_planes(data.images)
    units = LinearUnits.of_images(images)
    parts = as_parts(_without_phase(units.normalise(images)))
    if (spectrum := filtered_noise(parts[0])) is None:
        return ImageCalibration(units, max(min(map(image_noise, parts)), NOISE_FLOOR))
    spectrum = np.maximum(spectrum, NOISE_FLOOR)
    return ImageCalibration(units, float(spectrum[0, 0]), spectrum / spectrum[0, 0])


def _without_phase(images: np.ndarray) -> np.ndarray:
    """Complex images less their smooth phase, which leaves mostly noise in the imaginary part."""
    if not np.iscomplexobj(images):
        return images
    kspace = to_kspace(np.nan_to_num(images))[:, None]
    return images * coils.sensitivities(kspace, np.ones(images.shape, bool), 0).conj()
