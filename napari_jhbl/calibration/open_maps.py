"""Coil maps and phase for an object that reaches the border of the field of view.

ESPIRiT's maps are periodic, so they mix opposite borders, and the error rings through the whole
image. Polynomials do not, and are fitted to the same data, in the manner of JSENSE.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft, ndimage

from napari_jhbl.model.threads import thread_count
from napari_jhbl.sampling.spectrum import power, time_average, uncentre

BORDER_ENERGY = 0.01  # of the mean: with less, the border is empty
DEGREES = (6, 10, 16)
PIXELS_PER_DEGREE = 4
WORTHWHILE = 0.85  # a higher degree must bring the misfit below this share
ROUNDS, STEPS_PER_ROUND = 4, 3
ANCHOR = 1e-3  # of the mean energy: holds the maps in place where there is no signal
PHASE_BLUR = 1 / 38  # of the field of view, as in the periodic maps


def reaches_border(coil_images: np.ndarray) -> bool:
    energy = power(coil_images).sum(axis=0)
    return bool(max(energy[0].mean(), energy[:, 0].mean()) > BORDER_ENERGY * energy.mean())


def open_maps(maps: np.ndarray, average: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Polynomial maps if they explain the centred (coils, H, W) k-space better, or else `maps`."""
    data = uncentre(average), fft.ifftshift(measured)
    best = None
    for degree in (d for d in DEGREES if PIXELS_PER_DEGREE * d <= min(measured.shape)):
        fit = _Fit(maps, *data, degree)
        if best and fit.misfit > WORTHWHILE * best.misfit:
            break
        best = fit
    return best.with_phase() if best and best.misfit < _Fit(maps, *data).misfit else maps


def open_phase(kspace: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """A polynomial (1, H, W) phase that leaves real images. Takes `uncentre`d frames of a coil."""
    degree = min(DEGREES[0], min(kspace.shape[-2:]) - 1)
    average = time_average(kspace, measured)
    complex_images = fft.ifft2(np.where(measured, kspace, average), norm="ortho")
    images = np.abs(complex_images)
    for _ in range(2 * ROUNDS):
        weight = np.square(images).sum(axis=(0, 1))
        weight += ANCHOR * weight.mean() + 1e-30
        phase = _polynomials((complex_images * images).sum(axis=0), weight, degree)
        for _ in range(STEPS_PER_ROUND):
            model = fft.fft2(phase * images, norm="ortho")
            complex_images = fft.ifft2(np.where(measured, kspace, model), norm="ortho")
            images = (complex_images * phase.conj()).real
    return phase


class _Fit:
    """Fills the gaps in k-space through the maps, and fits maps of a `degree` to that, in turn."""

    def __init__(
        self, maps: np.ndarray, kspace: np.ndarray, measured: np.ndarray, degree: int | None = None
    ) -> None:
        self._maps, self._kspace, self._measured = maps, kspace, measured
        self._coil_images = fft.ifft2(kspace, norm="ortho")
        for _ in range(ROUNDS):
            self._fill()
            if degree is not None:
                self._refit(degree)
        self.misfit = self._fill()

    def with_phase(self) -> np.ndarray:
        image = self._image()
        smooth = ndimage.gaussian_filter(image, PHASE_BLUR * np.array(image.shape))
        return self._maps * np.exp(1j * np.angle(smooth))

    def _image(self) -> np.ndarray:
        return (self._maps.conj() * self._coil_images).sum(axis=0)

    def _refit(self, degree: int) -> None:
        """The least-squares solution of coil images = maps × image."""
        image = self._image()
        anchor = ANCHOR * power(image).mean()
        weighted = self._coil_images * image.conj() + anchor * self._maps
        self._maps = _polynomials(weighted, power(image) + anchor, degree)

    def _fill(self) -> float:
        """Returns the misfit at the measured samples."""
        for _ in range(1 if self._measured.all() else STEPS_PER_ROUND):
            model = fft.fft2(self._maps * self._image(), norm="ortho", workers=thread_count())
            filled = np.where(self._measured, self._kspace, model)
            self._coil_images = fft.ifft2(filled, norm="ortho", workers=thread_count())
        return float(power(filled - model).sum())


def _polynomials(weighted: np.ndarray, weight: np.ndarray, degree: int) -> np.ndarray:
    """Fit each (H, W) plane of `weighted` / `weight`, and scale the fits to unit norm."""
    down, across = (legvander(np.linspace(-1, 1, n), degree) for n in weight.shape)
    rows, columns = (b[:, :, None] * b[:, None] for b in (down, across))
    gram = np.tensordot(np.tensordot(rows, weight, (0, 0)), columns, 1).swapaxes(1, 2)
    moments, terms = down.T @ weighted @ across, (degree + 1) ** 2
    solution = np.linalg.solve(gram.reshape(terms, terms), moments.reshape(-1, terms).T)
    maps = (down @ solution.T.reshape(moments.shape) @ across.T).astype(np.complex64)
    return maps / np.sqrt(power(maps).sum(axis=0) + 1e-30)
