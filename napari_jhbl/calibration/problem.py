"""Any input as the one kind of problem that solvers take. It holds no truth."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, TypeAlias

import numpy as np

from napari_jhbl.calibration.sensitivities import Sensitivities
from napari_jhbl.calibration.units import rescaled
from napari_jhbl.model.data import ImageSequence, Measurements
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import Likelihood, PixelLikelihood, as_complex, from_parts

SliceData: TypeAlias = Measurements | ImageSequence  # a volume is posed slice by slice

NOISE_FLOOR = 2e-5  # of the range: what is left of "no noise" in single precision


@dataclass(frozen=True)
class PixelNoise:
    """The noise of plain images, pixel by pixel."""

    images: np.ndarray  # as the likelihood holds them
    relative: np.ndarray  # (H, W), as a multiple of `Problem.noise`
    absent: np.ndarray  # (frames, H, W): True where the value was set, not measured

    @property
    def is_even(self) -> bool:
        return bool((self.relative == 1).all() and not self.absent.any())

    def evened(self) -> Likelihood:
        """Of the images divided by their noise map."""
        return PixelLikelihood(self.images / self.relative)

    def restored(self, evened: np.ndarray) -> np.ndarray:
        """The way back, for magnitudes or complex images. Pixels without noise are kept."""
        kept = (as_complex if np.iscomplexobj(evened) else from_parts)(self.images)
        return np.where(self.absent, kept, evened * self.relative)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Data of range about 1, as (frames, H, W). Signals have H = 1."""

    likelihood: Likelihood
    shape: tuple[int, ...]
    noise: float  # the standard deviation of a fully measured pixel's real part
    noise_level: float  # the same as `Result.noise_level` states it
    scale: float  # from these units to those of the result's edges
    restore: Callable[[np.ndarray], np.ndarray]  # from these images to the input's units
    normalise: Callable[[np.ndarray], np.ndarray]  # the way there, for real images
    # If it is correlated: the noise in each DCT coefficient of a block, as a multiple of `noise`.
    noise_colour: np.ndarray | None = None
    pixel_noise: PixelNoise | None = None
    sensitivities: Sensitivities | None = None  # if the images are complex
    contrast: float | None = None  # the `still_range` of the images, if they are at hand
    known: np.ndarray | None = None  # False at no-data
    sigma: float | None = None  # of the samples, in the input's units, where the user gave it
    speckle: bool = False
    real: bool = True
    may_be_positive: bool = False  # zero means "no signal", as it does in a scan
    periodic: bool = False
    notes: tuple[str, ...] = ()
    automatic: Mapping[str, object] = field(default_factory=dict)  # what "auto" settings became

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes along which there are jumps."""
        return (2,) if self.shape[1] == 1 else (1, 2)

    @property
    def may_be_tile(self) -> bool:
        """Plain images may be one tile of a scene, and must then be solved as its others are."""
        return self.speckle or self.pixel_noise is not None

    def decided(self) -> dict[str, object]:
        """What the settings that were left at "auto" became."""
        return {
            "noise": "speckle" if self.speckle else "gaussian",
            "image_type": "real" if self.real else "complex",
            "border": "periodic" if self.periodic else "open",
            **self.automatic,
        }

    def noise_map(self) -> np.ndarray | None:
        """(H, W), in the input's units, for plain images with additive noise."""
        if (noise := self.pixel_noise) is None:
            return None
        levels = rescaled(noise.relative * ~noise.absent.all(axis=0), self.noise_level)
        if self.known is not None:
            levels[~self.known.any(axis=0)] = np.nan
        return levels


class Calibration(Protocol):
    """What is learned of an image sequence as a whole, and shared by the tiles of a large one."""

    speckle: ClassVar[bool]

    @property
    def noise_level(self) -> float:
        """A pixel's noise, as `Result.noise_level` states it."""

    def pose(self, data: ImageSequence, settings: Settings) -> Problem:
        """The problem of the sequence, or of a tile of it."""


def as_planes(sequence: np.ndarray) -> np.ndarray:
    return sequence[:, None] if sequence.ndim == 2 else sequence


def known_pixels(values: np.ndarray) -> np.ndarray | None:
    missing = np.isnan(values)
    return ~missing if missing.any() else None


def declared_real(data: Measurements, settings: Settings) -> bool | None:
    """Whether the user, or else the file, says that the images are real."""
    return data.real if settings.image_type == "auto" else settings.image_type == "real"


def is_periodic(settings: Settings, by_default: bool) -> bool:
    return by_default if settings.border == "auto" else settings.border == "periodic"
