"""Coil maps and phase for an object that reaches the border of the field of view.

ESPIRiT's maps are periodic, so they mix opposite borders, and the error rings through the whole
image. Polynomials do not, and are fitted to the same data, in the manner of JSENSE.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft, ndimage

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.sampling.gram import Gram
from napari_jhbl.sampling.likelihood import as_complex, as_parts
from napari_jhbl.sampling.spectrum import power, time_average, unit_norm
from napari_jhbl.sampling.transform import to_images

BORDER_ENERGY = 0.01  # of the mean: with less, the border is empty
DEGREES = (6, 10, 16)
PIXELS_PER_DEGREE = 4
WORTHWHILE = 0.85  # a higher degree must bring the misfit below this share
ROUNDS, LATER_ROUNDS, STEPS_PER_ROUND = 3, 1, 3
PHASE_ROUNDS = 8
ANCHOR = 1e-3  # of the mean energy: holds the maps in place where there is no signal
PHASE_BLUR = 1 / 38  # of the field of view, as in the periodic maps


def reaches_border(coil_images: np.ndarray) -> bool:
    energy = power(coil_images).sum(axis=0)
    return bool(max(energy[0].mean(), energy[:, 0].mean()) > BORDER_ENERGY * energy.mean())


def open_maps(
    maps: np.ndarray, average: np.ndarray, measured: np.ndarray, progress: Progress
) -> Steps[np.ndarray]:
    """Polynomial maps if they explain the centred (coils, H, W) k-space better, or else `maps`."""
    fit = _Fit(maps, average, measured)
    best, periodic_misfit, least = maps, fit.misfit(), np.inf
    for degree in (d for d in DEGREES if PIXELS_PER_DEGREE * d <= min(measured.shape)):
        for _ in range(ROUNDS if degree == DEGREES[0] else LATER_ROUNDS):
            yield progress
            fit.refit(degree)
        if (misfit := fit.misfit()) > WORTHWHILE * least:
            break
        least = misfit
        best = fit.with_phase() if misfit < periodic_misfit else maps
    return best


def open_phase(kspace: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """A polynomial (1, H, W) phase that leaves real images. Takes `uncentre`d frames of a coil."""
    degree = min(DEGREES[0], min(kspace.shape[-2:]) - 1)
    average = time_average(kspace, measured)
    complex_images = fft.ifft2(np.where(measured, kspace, average), norm="ortho")
    images = np.abs(complex_images)
    for _ in range(PHASE_ROUNDS):
        weight = np.square(images).sum(axis=(0, 1))
        weight += ANCHOR * weight.mean() + 1e-30
        phase = _polynomials((complex_images * images).sum(axis=0), weight, degree)
        for _ in range(STEPS_PER_ROUND):
            model = fft.fft2(phase * images, norm="ortho")
            complex_images = fft.ifft2(np.where(measured, kspace, model), norm="ortho")
            images = (complex_images * phase.conj()).real
    return phase


class _Fit:
    """Fills the gaps in k-space through the maps, and fits maps to that, in turn."""

    def __init__(self, maps: np.ndarray, kspace: np.ndarray, measured: np.ndarray) -> None:
        self._weights = fft.ifftshift(measured)[None]
        self._steps = 0 if measured.all() else STEPS_PER_ROUND - 1
        self._of_coils = Gram(self._weights.repeat(len(maps), 0), np.ones((1, *measured.shape)))
        self._zero_filled = self._coil_images = to_images(kspace)
        self._target = as_parts(self._zero_filled)
        self._fill(maps, 3 * self._steps)

    def refit(self, degree: int) -> None:
        """The least-squares solution of coil images = maps × image."""
        anchor = ANCHOR * power(self._image).mean() + 1e-30
        weighted = self._coil_images * self._image.conj() + anchor * self._maps
        self._fill(_polynomials(weighted, power(self._image) + anchor, degree), self._steps)

    def misfit(self) -> float:
        return float(power(self._coil_images - self._maps * self._image).sum())

    def with_phase(self) -> np.ndarray:
        smooth = ndimage.gaussian_filter(self._image, PHASE_BLUR * np.array(self._image.shape))
        return self._maps * ((smooth + 1e-30) * (1 / np.abs(smooth + 1e-30)))

    def _fill(self, maps: np.ndarray, steps: int) -> None:
        conjugate, gram = maps.conj(), Gram(self._weights, maps)
        image, target = (
            as_parts((conjugate * images).sum(axis=0, keepdims=True))
            for images in (self._coil_images, self._zero_filled)
        )
        for _ in range(steps):
            gram.pull(image, target)
        self._maps, self._image = maps, as_complex(image)[0]
        filled = as_parts(maps * self._image)
        self._of_coils.pull(filled, self._target)
        self._coil_images = as_complex(filled)


def _polynomials(weighted: np.ndarray, weight: np.ndarray, degree: int) -> np.ndarray:
    """Fit each (H, W) plane of `weighted` / `weight`, and scale the fits to unit norm."""
    (down, rows), (across, columns) = (_legendre(n, degree) for n in weight.shape)
    gram = np.tensordot(np.tensordot(rows, weight, (0, 0)), columns, 1).swapaxes(1, 2)
    moments, terms = down.T @ weighted @ across, (degree + 1) ** 2
    sides = moments.reshape(-1, terms).T.astype(complex, order="C").view(float)  # the gram is real
    solution = np.linalg.solve(gram.reshape(terms, terms), sides).view(complex)
    return unit_norm(down @ solution.T.reshape(moments.shape).astype(np.complex64) @ across.T)


@lru_cache(maxsize=8)
def _legendre(length: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The polynomials along an axis, and their products in pairs."""
    basis = legvander(np.linspace(-1, 1, length), degree)
    return basis.astype(np.complex64), basis[:, :, None] * basis[:, None]
