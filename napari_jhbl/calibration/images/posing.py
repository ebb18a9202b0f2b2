"""Turns plain images with additive noise into a `Problem`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from napari_jhbl.calibration.images import rician
from napari_jhbl.calibration.images.noise_level import filtered_noise, image_noise
from napari_jhbl.calibration.images.noise_map import (
    BlockNoise,
    flat_pixels,
    live_pixels,
    usable_frames,
)
from napari_jhbl.calibration.images.scene_sample import mosaic
from napari_jhbl.calibration.kspace.coil_maps import sensitivities
from napari_jhbl.calibration.problem import (
    NOISE_FLOOR,
    PixelNoise,
    Problem,
    as_planes,
    is_periodic,
    known_pixels,
)
from napari_jhbl.calibration.sensitivities import Sensitivities
from napari_jhbl.calibration.units import LinearUnits, still_range
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import PixelLikelihood, as_parts
from napari_jhbl.sampling.transform import to_kspace

EVEN = 0.15  # logs of the noise that span no more than this, and what chance adds, are one level
CHANCE_SPAN = 7  # in standard errors
NOTABLE = 1.5
TRUSTED, FEWEST_BLOCKS = 0.5, 8


@dataclass(frozen=True, kw_only=True)
class ImageCalibration:
    speckle: ClassVar[bool] = False
    units: LinearUnits
    contrast: float
    quietest: float  # the noise in the quietest blocks
    noise_colour: np.ndarray | None = None
    zero: float | None = None  # no signal, if the images may be magnitudes
    uneven: tuple[float, float, float] | None = None  # the least, typical and most noise
    rician: bool = False

    @property
    def noise(self) -> float:
        return self.uneven[1] if self.uneven else self.quietest

    @property
    def spread(self) -> float:
        """A pixel's noise over `noise`, which is that of the lowest frequencies."""
        return 1 if self.noise_colour is None else float(np.sqrt(np.mean(self.noise_colour**2)))

    @property
    def noise_level(self) -> float:
        return self.noise * self.spread * self.units.scale

    def pose(self, data: ImageSequence, settings: Settings) -> Problem:
        values = self.units.normalise(as_planes(data.images))
        known, flat = known_pixels(values), flat_pixels(values)
        parts, phase = _without_phase(values.real if settings.image_type == "real" else values)
        relative = self._relative_noise(parts[0])
        return Problem(
            likelihood=PixelLikelihood(parts),
            shape=values.shape,
            noise=self.noise,
            noise_level=self.noise_level,
            scale=self.units.scale,
            restore=partial(self._restore, self.noise * relative),
            normalise=self.units.normalise,
            contrast=self.contrast,
            noise_colour=self.noise_colour,
            pixel_noise=PixelNoise(parts, relative, flat),
            sensitivities=None if phase is None else Sensitivities(phase, self.units.scale),
            known=known,
            real=len(parts) == 1,
            periodic=is_periodic(settings, by_default=False),
            notes=self._notes(),
        )

    def _relative_noise(self, images: np.ndarray) -> np.ndarray:
        blocks = self.uneven and BlockNoise.of_images(images, self.noise_colour, self.zero)
        if not blocks:
            return np.ones(images.shape[1:], np.float32)
        noise = np.maximum(blocks.pixel_map(images.shape[1:], self.quietest), NOISE_FLOOR)
        return noise / np.float32(self.noise)

    def _restore(self, sigma: np.ndarray, images: np.ndarray) -> np.ndarray:
        if self.rician:
            images = images - rician.floor_of(images - self.zero, sigma * self.spread)
        return self.units.restore(images)

    def _notes(self) -> tuple[str, ...]:
        notes = []
        if self.uneven and (ratio := self.uneven[2] / self.uneven[0]) > NOTABLE:
            # Compression can leave blocks with no noise at all.
            fold = f"{ratio:.1f}" if ratio < 100 else "more than 100"
            notes.append(f"The noise varies {fold}-fold over the image; see the noise map.")
        if self.rician:
            notes.append("The noise is Rician: its floor was taken out of the dark areas.")
        return tuple(notes)


def calibrate_images(data: ImageSequence) -> ImageCalibration:
    images = mosaic(as_planes(data.images))
    units = LinearUnits.of_images(images)
    values = units.normalise(images)
    parts, _ = _without_phase(values)
    quietest, colour = _quietest_noise(parts)
    magnitudes = len(parts) == 1 and np.nanmin(images) >= 0
    even = ImageCalibration(
        units=units,
        contrast=still_range(np.abs(values) if len(parts) == 2 else values),
        quietest=quietest,
        noise_colour=colour,
        zero=-units.offset / units.scale if magnitudes else None,
    )
    blocks = BlockNoise.of_images(parts[0], colour, even.zero)
    if blocks is None:
        return even
    learned = replace(even, uneven=_unevenness(blocks, quietest))
    frames, sigma = (
        usable_frames(values),
        blocks.pixel_map(values.shape[1:], quietest) * even.spread,
    )
    if even.zero is None or not rician.has_floor(frames - even.zero, sigma, live_pixels(frames)):
        return learned
    trusted = blocks.logs[blocks.weights > TRUSTED]
    if learned.uneven is None and len(trusted) >= FEWEST_BLOCKS:
        # The quietest blocks lie in the air, where a magnitude's noise is narrower.
        learned = replace(learned, quietest=max(quietest, float(np.exp(np.median(trusted)))))
    return replace(learned, rician=True)


def _quietest_noise(parts: np.ndarray) -> tuple[float, np.ndarray | None]:
    if (spectrum := filtered_noise(parts[0])) is None:
        return max(min(map(image_noise, parts)), NOISE_FLOOR), None
    spectrum = np.maximum(spectrum, NOISE_FLOOR)
    return float(spectrum[0, 0]), spectrum / spectrum[0, 0]


def _unevenness(blocks: BlockNoise, quietest: float) -> tuple[float, float, float] | None:
    logs = blocks.smoothed(quietest)[blocks.weights > TRUSTED]
    if len(logs) < FEWEST_BLOCKS:
        return None
    least, most = np.quantile(logs, (0.005, 0.995))
    if most - min(least, np.log(quietest)) < EVEN + CHANCE_SPAN * blocks.error:
        return None
    typical = float(np.sqrt(np.exp(2 * logs).mean()))
    return float(np.exp(least)), max(typical, NOISE_FLOOR), float(np.exp(most))


def _without_phase(images: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The images' parts, and the smooth (1, H, W) phase that was taken out of complex ones.

    That leaves mostly noise in the imaginary part.
    """
    if not np.iscomplexobj(images):
        return as_parts(images), None
    kspace = to_kspace(np.nan_to_num(images))[:, None]
    phase = sensitivities(kspace, np.ones(images.shape, bool), 0)
    return as_parts(images * phase.conj()), phase
