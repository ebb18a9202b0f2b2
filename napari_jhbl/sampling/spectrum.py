"""The half spectrum of real images, and the symmetry that tells real images from complex ones."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy  # loads its FFT when that is first used, which reading a file does not

PLANE = (-2, -1)
ROUNDING = 1e-12  # float32 error, as a share of the signal's power
CENTRAL_SHARE = 0.03
FEWEST_PAIRS = 24


def uncentre(kspace: np.ndarray) -> np.ndarray:
    """Centred k-space as the plain FFT of the images, so that no shift is needed again."""
    rows, columns = (np.exp(-2j * np.pi * np.arange(n) * (n // 2) / n) for n in kspace.shape[-2:])
    plain = np.fft.ifftshift(kspace, PLANE)
    plain *= np.outer(rows, columns).astype(np.complex64)
    return plain


@dataclass(frozen=True)
class Spectrum:
    """What is known of the real FFT of a sequence, as (frames, H, W // 2 + 1) arrays.

    A sample at k also measures −k. `weight` is 1 where both were measured, ½ where one was, and 0
    elsewhere. `weighted` is their mean times `weight`: the transform of the zero-filled images.
    """

    weighted: np.ndarray
    weight: np.ndarray
    shape: tuple[int, ...]  # of the images

    @classmethod
    def of_images(cls, images: np.ndarray) -> "Spectrum":
        weighted = scipy.fft.rfft2(images, norm="ortho")
        return cls(weighted, np.broadcast_to(np.float32(1), weighted.shape), images.shape)

    def samples(self) -> np.ndarray:
        """The measured values, and zero elsewhere."""
        return self.weighted * (1 / np.maximum(self.weight, 0.5))

    def still(self) -> np.ndarray:
        """One half spectrum: each value's mean over the frames that measured it."""
        return self.weighted.sum(axis=0) * (1 / np.maximum(self.weight.sum(axis=0), 0.5))

    def images(self, half: np.ndarray) -> np.ndarray:
        return scipy.fft.irfft2(half, self.shape[1:], norm="ortho")

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over the whole plane of something that is even in k, from its half."""
        counts = np.full(values.shape[-1], 2, np.float32)
        counts[[0, -1] if self.shape[2] % 2 == 0 else [0]] = 1
        return values.mean(axis=-2) @ counts / self.shape[2]

    def folded_weight(self) -> np.ndarray:
        """Weights on half the rows of the whole plane that have the same effect on real images."""
        _, height, width = self.shape
        rows = np.arange(height // 2 + 1)
        folded = np.zeros(self.shape, np.float32)
        opposite = self.weight[:, -rows, (width - 1) // 2 : 0 : -1]
        folded[:, rows] = np.concatenate([self.weight[:, rows], opposite], axis=2)
        folded[:, 1 : (height + 1) // 2] *= 2
        return folded

    def angles(self, axis: int) -> np.ndarray:
        """2πk/n along image axis 1 or 2, shaped to multiply a half spectrum."""
        if axis == 1:
            return 2 * np.pi * np.fft.fftfreq(self.shape[1])[:, None]
        return 2 * np.pi * np.fft.rfftfreq(self.shape[2])[None, :]


class Mirrored:
    """Each sample g(k) of the half plane beside conj g(−k). They are equal if the image is real."""

    def __init__(self, plain: np.ndarray, mask: np.ndarray) -> None:
        half = mask.shape[2] // 2 + 1
        direct, opposite = plain[..., :half], _negate_frequencies(plain).conj()
        seen, seen_opposite = mask[..., :half], _negate_frequencies(mask)
        self.spectrum = Spectrum(
            (direct + opposite) * np.float32(0.5),
            np.add(seen, seen_opposite, dtype=np.float32) * np.float32(0.5),
            mask.shape,
        )
        paired = seen & seen_opposite
        self._pairs = paired.sum(axis=0).ravel()
        self._odd = (power(direct - opposite) * paired).sum(axis=0).ravel()
        self._even = 4 * (power(self.spectrum.weighted) * paired).sum(axis=0).ravel()

    def is_real(self) -> bool:
        """Whether g(k) − conj g(−k) is noise: no stronger near the centre, where the signal is."""
        if self._is_exact():
            return True
        if self._pairs.sum() < 2 * FEWEST_PAIRS:
            return False
        order = _from_the_centre(*self.spectrum.shape[1:])
        counts = np.cumsum(self._pairs[order])
        last = np.searchsorted(counts, max(FEWEST_PAIRS, CENTRAL_SHARE * counts[-1]))
        centre, rest, count = order[: last + 1], order[last + 1 :], counts[last]
        odd, even = self._odd[centre].sum() / count, self._even[centre].sum() / count
        odd_elsewhere = self._odd[rest].sum() / max(counts[-1] - count, 1)
        margin = 1.2 + 7 / np.sqrt(count)
        return bool(odd <= margin * odd_elsewhere + ROUNDING * even and even > margin * odd)

    def sigma(self) -> float | None:
        """σ of the samples of a real image. None if the noise is symmetric too, or pairs lack."""
        if self._is_exact() or self._pairs.sum() < FEWEST_PAIRS:
            return None
        return float(np.sqrt(self._odd.sum() / (2 * self._pairs.sum())))

    def _is_exact(self) -> bool:
        return bool(self._pairs.any() and self._odd.sum() <= ROUNDING * self._even.sum())


def time_average(kspace: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Each sample's mean over the frames that measured it."""
    return kspace.sum(axis=0) / np.maximum(mask.sum(axis=0, dtype=np.float32), 1)


def power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def unit_norm(maps: np.ndarray) -> np.ndarray:
    """Over the first axis. A complex array is far quicker to multiply than to divide."""
    return maps * (1 / np.sqrt(power(maps).sum(axis=0) + 1e-30))


@lru_cache(maxsize=2)
def _from_the_centre(height: int, width: int) -> np.ndarray:
    """The flat indices of the half plane, by their distance from k = 0."""
    return np.argsort(np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)), axis=None)


def _negate_frequencies(plain: np.ndarray) -> np.ndarray:
    """The values at −k, for k in the half plane."""
    width = plain.shape[2]
    columns = np.concatenate([plain[..., :1], plain[..., : width - width // 2 - 1 : -1]], axis=2)
    return np.concatenate([columns[:, :1], columns[:, :0:-1]], axis=1)
