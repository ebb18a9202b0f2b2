"""One frame's part in refocusing: which reflectivity and noise it is given."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.echoes.image_formation import RAYLEIGH_MEAN, Echo
from napari_jhbl.sampling.aperture import Look

STEPS, POINT_STEPS = 20, 8  # of conjugate gradients
BRIGHT = 10.0  # times the ground's power: speckle gets there once in 20,000 pixels
SIDE_LOBE = 0.1  # of a point's power, at most
DARKEST = 0.05  # of the typical power: darker ground slows the steps, and gains nothing
MOST_ASSUMED = 0.1  # of the typical power: the noise, where the data do not show it
WEAKEST = 1e-10  # of the brightest pixel's power, in single precision


class Frame:
    """Takes an echo over, in units of the sequence's brightest pixel."""

    def __init__(self, echo: Echo, scale: float) -> None:
        self._gridded = np.divide(echo.gridded, scale, out=echo.gridded)
        self._known, self._window, self._folds = echo.known, echo.window, echo.folds
        self._noise = echo.noise / scale**2
        self.look = echo.aperture and Look(self._gridded, echo.aperture)

    def amplitudes(self) -> np.ndarray:
        """Their mean is the root of the reflectivity."""
        amplitudes = np.sqrt(self.look.power) if self.look else np.abs(self._gridded)
        return np.where(self._known, amplitudes[self._window] / RAYLEIGH_MEAN, np.nan)

    def points_first(self) -> Iterator[None]:
        """On even ground, find the bright points from the brightest down, as CLEAN does."""
        assert self.look
        threshold, lowest = float(self.look.power.max()), 0.0
        while threshold > lowest:
            power = self.look.power
            ground = max(self._quantiles(power)[1] / math.log(2), WEAKEST)
            lowest = BRIGHT * ground
            threshold = max(SIDE_LOBE * threshold, lowest)
            level = np.where(power > threshold, power, self._laid_out(ground, ground))
            yield from self._refocus(level, POINT_STEPS)

    def on_ground(self, despeckled: np.ndarray) -> Iterator[None]:
        """Bright points keep their own power, which despeckling would spread. Dark specks are
        filled, since a pixel that is held to be dark gets too little of the data to recover."""
        assert self.look
        power, typical = self.look.power, float(np.median(despeckled[self._known]))
        ground = ndimage.grey_closing(self._laid_out(despeckled, typical), 3)
        bright = power > BRIGHT * np.where(ground > 0, ground, typical)
        yield from self._refocus(np.where(bright, power, ground), STEPS)

    def _laid_out(self, ground: np.ndarray | float, typical: float) -> np.ndarray:
        """With no-data and the margin. One that folds is dark, lest it take the image's echoes."""
        whole = np.full(self._gridded.shape, 0 if self._folds else typical, np.float32)
        np.copyto(whole[self._window], ground, where=self._known)
        return whole

    def _refocus(self, level: np.ndarray, steps: int) -> Iterator[None]:
        """White noise looks like even ground, so any share of the darkest can stand for it."""
        assert self.look
        dark, typical = self._quantiles(level)
        dark = max(dark, DARKEST * typical, WEAKEST)
        noise = max(min(dark / 2, MOST_ASSUMED * max(typical, dark)), self._noise)
        floor = max(dark, 2 * noise)
        yield from self.look.refocus(np.maximum(level, floor), noise, max(typical, floor), steps)

    def _quantiles(self, power: np.ndarray) -> list[float]:
        """The dark and the typical power."""
        known = power[self._window][self._known]
        return np.quantile(known[:: 1 + known.size // 4001], (0.02, 0.5)).tolist()
