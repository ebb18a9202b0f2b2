"""How images are measured: in Fourier space, through coils, or pixel by pixel.

Solvers hold images as float32 (parts, frames, H, W): one part if they are real, or the real and
the imaginary part. A signal is an image of one row.
"""

from typing import Protocol

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.model.threads import blocks, for_each, split, thread_count
from napari_jhbl.sampling.spectrum import Mirrored, Spectrum, time_average

CACHED_PIXELS = 2**17  # a batch of frames this large is transformed within the cache


class Likelihood(Protocol):
    """The data term ½‖Af − g‖², with ‖A‖ ≤ 1."""

    share: float  # of the unknowns that the data fix

    def start(self) -> np.ndarray:
        """A first estimate, in which the other frames fill what a frame lacks."""

    def pull(self, images: np.ndarray) -> None:
        """Take one gradient step towards the data, in place: f += Aᴴ(g − Af)."""

    def real_spectrum(self) -> Spectrum:
        """The data as those of real images, which is what the paper's methods take."""


class FourierLikelihood:
    """Fourier samples of real images."""

    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum = spectrum
        self.share = float(spectrum.mean(spectrum.weight).mean())

    def start(self) -> np.ndarray:
        weighted, weight = self._spectrum.weighted, self._spectrum.weight
        self._prepare_pull()
        average = weighted.sum(axis=0) / np.maximum(weight.sum(axis=0), 0.5)
        return self._spectrum.images(weighted + (1 - weight) * average)[None]

    def _prepare_pull(self) -> None:
        """Whole rows or columns need no transform along themselves, which halves the work."""
        weighted, weight = self._spectrum.weighted, self._spectrum.weight
        height = weight.shape[1]
        self._axes: tuple[int, ...] = (1, 2)
        if height > 1 and (weight == weight[..., :1]).all():
            self._axes, weight = (1,), weight[:, : height // 2 + 1, :1]
        elif (weight == weight[:, :1]).all():
            self._axes, weight = (2,), weight[:, :1]
        if len(self._axes) == 1:
            weighted = fft.rfft(self._spectrum.images(weighted), axis=self._axes[0], norm="ortho")
        self._data, self._kept = weighted, (1 - weight).astype(np.complex64)
        self._scratch = np.empty_like(weighted)
        self._batches = _frame_batches(self._spectrum.shape)

    def pull(self, images: np.ndarray) -> None:
        *first, last = self._axes

        def pull_frames(frames: slice) -> None:
            batch, half = images[0, frames], self._scratch[frames]
            np.fft.rfft(batch, axis=last, norm="ortho", out=half)
            for axis in first:
                np.fft.fft(half, axis=axis, norm="ortho", out=half)
            half *= self._kept[frames]
            half += self._data[frames]
            for axis in first:
                np.fft.ifft(half, axis=axis, norm="ortho", out=half)
            np.fft.irfft(half, batch.shape[last], axis=last, norm="ortho", out=batch)

        for_each(pull_frames, self._batches)

    def real_spectrum(self) -> Spectrum:
        return self._spectrum


class CoilLikelihood:
    """Fourier samples of complex images times known maps: (frames, coils, H, W), not centred."""

    def __init__(self, kspace: np.ndarray, mask: np.ndarray, maps: np.ndarray) -> None:
        self._kspace, self._mask, self._maps = kspace, mask, maps
        self._conjugate_maps = maps.conj()
        self.share = float(mask.mean())

    def start(self) -> np.ndarray:
        average = time_average(self._kspace, self._mask)
        pairs = zip(self._kspace, self._mask, strict=True)
        return as_parts(np.array([self._combine(np.where(m, g, average)) for g, m in pairs]))

    def pull(self, images: np.ndarray) -> None:
        def pull_frame(frame: int) -> None:
            real, imaginary = images[:, frame]
            kspace = fft.fft2(self._maps * (real + 1j * imaginary), norm="ortho", overwrite_x=True)
            np.copyto(kspace, self._kspace[frame], where=self._mask[frame])
            pulled = self._combine(kspace)
            real[...], imaginary[...] = pulled.real, pulled.imag

        for_each(pull_frame, range(images.shape[1]))

    def real_spectrum(self) -> Spectrum:
        combined = np.array([self._combine(frame.copy()) for frame in self._kspace])
        return Mirrored(fft.fft2(combined, norm="ortho") * self._mask, self._mask).spectrum

    def _combine(self, kspace: np.ndarray) -> np.ndarray:
        images = fft.ifft2(kspace, norm="ortho", overwrite_x=True)
        images *= self._conjugate_maps
        return images.sum(axis=0)


class PixelLikelihood:
    """The images themselves, with NaN for no-data."""

    share = 1.0

    def __init__(self, images: np.ndarray) -> None:
        self._images = images
        known = ~np.isnan(images[0])
        self._known = None if known.all() else known

    def start(self) -> np.ndarray:
        if self._known is None:
            return self._images.copy()
        filled = np.empty_like(self._images)
        usable = np.flatnonzero(self._known.any(axis=(1, 2)))
        for frame in range(len(self._known)):
            source = usable[np.abs(usable - frame).argmin()]
            rows, columns = ndimage.distance_transform_edt(
                ~self._known[source], return_distances=False, return_indices=True
            )
            filled[:, frame] = self._images[:, source][:, rows, columns]
        return filled

    def pull(self, images: np.ndarray) -> None:
        np.copyto(images, self._images, where=True if self._known is None else self._known)

    def real_spectrum(self) -> Spectrum:
        return Spectrum.of_images(self.start()[0])


def as_parts(images: np.ndarray) -> np.ndarray:
    parts = [images.real, images.imag] if np.iscomplexobj(images) else [images]
    return np.array(parts, np.float32, order="C")


def from_parts(parts: np.ndarray) -> np.ndarray:
    """Real images, or the magnitude of complex ones."""
    return parts[0] if len(parts) == 1 else np.hypot(*parts)


def _frame_batches(shape: tuple[int, ...]) -> list[slice]:
    small_enough = len(blocks(shape[0], CACHED_PIXELS // (shape[1] * shape[2])))
    threads = thread_count() if np.prod(shape) > CACHED_PIXELS else 1
    return split(shape[0], threads * -(-small_enough // threads))
