"""Coil sensitivities and image phase, from the data averaged over time."""

from functools import lru_cache
from itertools import product
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_jhbl.calibration.kspace.polynomial_maps import open_maps, reaches_border
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, finish
from napari_jhbl.sampling.spectrum import time_average, unit_norm
from napari_jhbl.sampling.transform import frequencies, to_images

STAGE = "Coil maps"
CALIBRATION = 24
SMALLEST_CALIBRATION = 5
KERNEL = 5
SIGNAL_FLOOR = 0.01  # singular values below this share of the largest are no signal
COARSE = 48  # pixels along each side of the grid on which the maps are found
POWER_ITERATIONS = 6


def centre(kspace: np.ndarray, side: int = CALIBRATION) -> np.ndarray:
    rows, columns = _central(kspace.shape[-2:], (side, side))
    return kspace[..., rows, columns]


def steady_average(kspace: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The time average of (frames, coils, H, W) k-space, less each frame's drift in phase."""
    central, drift = centre(kspace), np.ones(len(kspace), np.complex64)
    for _ in range(3):
        average = time_average(central * drift[:, None, None, None], centre(mask))
        drift[:] = np.exp(1j * np.angle(np.einsum("tcyx,cyx->t", central.conj(), average)))
    return np.tensordot(drift, kspace, 1) * (1 / np.maximum(mask.sum(axis=0, dtype=np.float32), 1))


def sensitivities(kspace: np.ndarray, mask: np.ndarray, sigma: float) -> np.ndarray:
    """`coil_maps` of (frames, coils, H, W) k-space, in one step."""
    return finish(coil_maps(steady_average(kspace, mask), mask.sum(axis=0), sigma))


def coil_maps(average: np.ndarray, counts: np.ndarray, sigma: float) -> Steps[np.ndarray]:
    """(coils, H, W) maps of unit norm over the coils, by ESPIRiT (Uecker et al., 2014).

    `average` is k-space whose samples are each the mean of `counts`. The maps include the smooth
    part of the images' phase, which leaves the images nearly real.
    """
    coarse = _coarse_images(average)
    if len(average) == 1:
        return _enlarged(coarse, counts.shape)
    yield Progress(STAGE, 0)
    rows, columns = _calibration_region(counts > 0)
    noise = sigma * np.sqrt(np.mean(1 / counts[rows, columns]))
    kernels = _signal_kernels(average[:, rows, columns], noise)
    yield Progress(STAGE, 0.2)
    maps = _enlarged(_along_leading_eigenvectors(kernels, coarse), counts.shape)
    if reaches_border(coarse):
        return (yield from open_maps(maps, average, counts > 0, Progress(STAGE, 0.5)))
    return maps


def _central(shape: tuple[int, ...], sides: tuple[int, ...]) -> tuple[slice, ...]:
    starts = (max(0, n // 2 - side // 2) for n, side in zip(shape, sides, strict=True))
    return tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))


def _coarse_images(average: np.ndarray) -> np.ndarray:
    central = centre(average, COARSE)
    tapers = (np.exp(-0.5 * (frequencies(n) / (CALIBRATION / 4)) ** 2) for n in central.shape[1:])
    images = to_images(central * np.outer(*tapers).astype(np.float32))
    return images / (np.abs(images).max() or 1) + np.float32(1e-6)


def _enlarged(coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Coarse coil images as maps of unit norm. A spline rings less than a sinc in the dark."""
    down, across = map(_spline_matrix, coarse.shape[1:], shape)
    return unit_norm(down @ coarse @ across.T)


@lru_cache(maxsize=4)
def _spline_matrix(coarse: int, fine: int) -> np.ndarray:
    """Interpolates a periodic, centred axis by a cubic spline."""

    def basis(places: np.ndarray) -> np.ndarray:
        apart = np.abs((places[:, None] - frequencies(coarse) + coarse / 2) % coarse - coarse / 2)
        return np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3

    at_knots, between = basis(frequencies(coarse)), basis(frequencies(fine) * coarse / fine)
    return (between @ np.linalg.inv(at_knots)).astype(np.complex64)


def _calibration_region(measured: np.ndarray) -> tuple[slice, ...]:
    """The largest central box that was measured throughout, in one frame or another."""
    heights, widths = (
        range(min(CALIBRATION, n), SMALLEST_CALIBRATION - 1, -1) for n in measured.shape
    )
    for sides in sorted(product(heights, widths), key=prod, reverse=True):
        if measured[box := _central(measured.shape, sides)].all():
            return box
    raise InputError(
        "Coil sensitivities cannot be estimated: the frames together must cover the central "
        f"{SMALLEST_CALIBRATION}×{SMALLEST_CALIBRATION} samples of k-space."
    )


def _signal_kernels(calibration: np.ndarray, noise: float) -> np.ndarray:
    """An orthonormal basis, (kernels, coils, h, w), of the calibration data's small windows."""
    from scipy import linalg  # slow to import, but NumPy's eigh has no single precision

    window = tuple(min(KERNEL, (n + 1) // 2) for n in calibration.shape[1:])
    patches = np.moveaxis(sliding_window_view(calibration, window, (1, 2)), 0, 2)
    matrix = patches.reshape(-1, len(calibration) * window[0] * window[1])
    peak = np.abs(matrix).max() or 1
    matrix = (matrix / peak).astype(np.complex64)
    energies, basis = linalg.eigh(matrix.T @ matrix.conj(), driver="evd", check_finite=False)
    # A matrix of pure noise has no singular value above this.
    noise_edge = 1.1 * noise / peak * np.sqrt(matrix.shape).sum()
    kept = max(1, int(np.sum(energies > max(SIGNAL_FLOOR**2 * energies[-1], noise_edge**2))))
    return basis.T[-kept:].reshape(kept, len(calibration), *window)


def _along_leading_eigenvectors(kernels: np.ndarray, images: np.ndarray) -> np.ndarray:
    """Project each pixel on the leading eigenvector of the projection onto the kernels."""
    # The coil-by-coil matrix is a trigonometric polynomial of the position. Its few coefficients
    # come from a small grid.
    grid = tuple(2 * n - 1 for n in kernels.shape[2:])
    small = fft.ifft2(kernels, grid, norm="ortho").transpose(2, 3, 1, 0)
    terms = fft.fft2((small @ small.conj().swapaxes(2, 3)).transpose(2, 3, 0, 1))
    down, across = (
        np.exp(2j * np.pi * np.outer(frequencies(n) / n, fft.fftfreq(g, 1 / g))).astype("c8")
        for n, g in zip(images.shape[1:], grid, strict=True)
    )
    matrices, vectors = down @ terms @ across.T, images
    for _ in range(POWER_ITERATIONS):
        vectors = unit_norm((matrices * vectors).sum(axis=1))
    return vectors * (vectors.conj() * images).sum(axis=0)
