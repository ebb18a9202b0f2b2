"""Learns the band and the taper of a complex SAR image's spectrum, and undoes the taper."""

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import fft, ndimage

FEWEST = 32  # pixels along each axis, to learn a spectrum from
MOST_LINES = 512
MARGIN = 16  # pixels
# The band ends where the power nears the floor outside it, within these shares of the peak.
OVER_FLOOR, BAND_EDGE = 10, (0.005, 0.05)
DEGREE = 6
NARROWEST = 0.15  # of the spectrum: a narrower band is that of an image with smooth phase
FLAT = 1.5  # a ratio of powers that is no taper


def untapered(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The image with a flat spectrum within its band, and that band, not centred.

    It is what an aperture of that band would give of ground with the image's own mean power.
    It has a margin below and to the right, so that opposite borders do not touch.
    """
    image = np.where(np.isfinite(image), image, 0).astype(np.complex64)
    if min(image.shape) < FEWEST or not image.any():
        return image, np.ones(image.shape, bool)
    height, width = (fft.next_fast_len(side + MARGIN) for side in image.shape)
    gains = np.outer(_gains(image.T, height), _gains(image, width)).astype(np.float32)
    return fft.ifft2(fft.fft2(image, gains.shape) * gains, overwrite_x=True), gains > 0


def _gains(lines: np.ndarray, length: int) -> np.ndarray:
    """What flattens the lines' spectrum: zero outside the band."""
    power = _mean_spectrum(lines, length)
    # A median keeps the band's edges sharp.
    smooth = ndimage.median_filter(power, 2 * (len(power) // 64) + 5, mode="wrap")
    if smooth.max() < FLAT * smooth.min():
        return np.ones(len(power))
    if len(band := _band(smooth)) < NARROWEST * len(power):
        return np.ones(len(power))
    gains = np.zeros(len(power))
    places = np.arange(len(band))
    taper = Chebyshev.fit(places, np.log(power[band] + 1e-9), min(DEGREE, len(band) // 4))
    gains[band] = np.exp(-taper(places) / 2)
    return gains


def _mean_spectrum(lines: np.ndarray, length: int) -> np.ndarray:
    """With a mean of 1. Each line counts alike, so that a few bright points do not decide."""
    lit = lines[lines.any(axis=1)]
    power = np.abs(fft.fft(lit[:: 1 + len(lit) // MOST_LINES].astype(complex), length)) ** 2
    return (power / power.mean(axis=1, keepdims=True)).mean(axis=0)


def _band(power: np.ndarray) -> np.ndarray:
    """The frequencies around the strongest, in order. The band may lie across the wrap."""
    around = np.roll(np.arange(len(power)), -power.argmin())
    edge = np.clip(OVER_FLOOR * power.min() / power.max(), *BAND_EDGE)
    runs, _ = ndimage.label(power[around] > edge * power.max())
    band = around[runs == runs[power[around].argmax()]]
    # Its edges leak outwards, and a frequency wrongly taken as measured would keep the side lobes.
    margin = 0 if len(band) == len(power) else 1 + len(power) // 64
    return band[margin : len(band) - margin]
