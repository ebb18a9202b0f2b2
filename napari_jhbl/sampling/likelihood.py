"""How images are measured: in Fourier space, through coils, or pixel by pixel.

Solvers hold images as float32 (parts, frames, H, W): one part if they are real, or the real and
the imaginary part. A signal is an image of one row.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.sampling.gram import Gram
from napari_jhbl.sampling.spectrum import PLANE, Mirrored, Spectrum


class Likelihood(Protocol):
    """The data term ½‖Af − g‖², with ‖A‖ ≤ 1."""

    share: float  # of the unknowns that the data fix
    gaps: float  # the share of the images' energy that a frame may lack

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
        self.gaps = max(1 - self.share, 0)

    def start(self) -> np.ndarray:
        spectrum = self._spectrum
        images = np.tile(spectrum.images(spectrum.still()), (1, spectrum.shape[0], 1, 1))
        self.pull(images)
        return images

    def pull(self, images: np.ndarray) -> None:
        self._gram.pull(images, self._zero_filled)

    @cached_property
    def _gram(self) -> Gram:
        return Gram(self._spectrum.folded_weight(), np.ones((1, *self._spectrum.shape[1:])))

    @cached_property
    def _zero_filled(self) -> np.ndarray:
        return self._spectrum.images(self._spectrum.weighted)[None]

    def real_spectrum(self) -> Spectrum:
        return self._spectrum


class CoilLikelihood:
    """Fourier samples of complex images times known maps, under a centred mask.

    `combined` is Aᴴg, and `still` one image of what all frames have in common.
    """

    def __init__(
        self, combined: np.ndarray, still: np.ndarray, mask: np.ndarray, maps: np.ndarray
    ) -> None:
        self._combined, self._mask = as_parts(combined), fft.ifftshift(mask, PLANE)
        self._gram = Gram(self._mask, maps)
        self._still = still
        self._drift = np.exp(1j * np.angle(np.tensordot(combined, still.conj())))
        self.share = float(mask.mean())
        self.gaps = 1 - self.share

    def start(self) -> np.ndarray:
        images = as_parts(self._drift[:, None, None] * self._still)
        self.pull(images)
        return images

    def pull(self, images: np.ndarray) -> None:
        self._gram.pull(images, self._combined)

    def real_spectrum(self) -> Spectrum:
        combined = as_complex(self._combined) * self._drift.conj()[:, None, None]
        return Mirrored(fft.fft2(combined, norm="ortho") * self._mask, self._mask).spectrum


class PixelLikelihood:
    """The images themselves, with NaN for no-data."""

    share, gaps = 1.0, 0.0

    def __init__(self, images: np.ndarray) -> None:
        self._images = images
        known = ~np.isnan(images[0])
        self._known = None if known.all() else known

    def start(self) -> np.ndarray:
        if self._known is None:
            return self._images.copy()
        filled = self._images.copy()
        usable = np.flatnonzero(self._known.any(axis=(1, 2)))
        for frame in np.flatnonzero(~self._known.all(axis=(1, 2))):
            source = usable[np.abs(usable - frame).argmin()]
            unknown = ~self._known[source]
            rows, columns = ndimage.distance_transform_edt(
                unknown, return_distances=False, return_indices=True
            )
            filled[:, frame] = self._images[:, source]
            filled[:, frame, unknown] = self._images[:, source, rows[unknown], columns[unknown]]
        return filled

    def pull(self, images: np.ndarray) -> None:
        np.copyto(images, self._images, where=True if self._known is None else self._known)

    def real_spectrum(self) -> Spectrum:
        return Spectrum.of_images(self.start()[0])


def as_parts(images: np.ndarray) -> np.ndarray:
    parts = [images.real, images.imag] if np.iscomplexobj(images) else [images]
    return np.array(parts, np.float32, order="C")


def as_complex(parts: np.ndarray) -> np.ndarray:
    images = np.empty(parts.shape[1:], np.complex64)
    images.real, images.imag = parts
    return images


def from_parts(parts: np.ndarray) -> np.ndarray:
    """Real images, or the magnitude of complex ones."""
    return parts[0] if len(parts) == 1 else np.abs(as_complex(parts))
