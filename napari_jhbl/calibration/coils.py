"""Coil sensitivities and image phase, from the data averaged over time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_jhbl.calibration.open_maps import open_maps, reaches_border
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.threads import blocks
from napari_jhbl.sampling.spectrum import power, time_average
from napari_jhbl.sampling.transform import frequencies, to_images

MOST_COILS = 12
CALIBRATION = 24
SMALLEST_CALIBRATION = 5
KERNEL = 6
SIGNAL_FLOOR = 0.01  # singular values below this share of the largest are no signal
POWER_ITERATIONS = 12


def whiten(kspace: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Mix (frames, coils, H, W) data so that their noise is white, at the same mean level."""
    variances, directions = np.linalg.eigh(covariance)
    if not np.isfinite(variances).all() or variances[-1] <= 0:
        raise InputError("The noise covariance must be positive definite.")
    variances = np.maximum(variances, 1e-6 * variances[-1])
    return _mix((directions * np.sqrt(variances.mean() / variances)) @ directions.conj().T, kspace)


def principal_coils(kspace: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Virtual coils, strongest first. Dead channels and the weakest of many are dropped."""
    rows, columns = _central(mask.shape[1:], (CALIBRATION,) * 2)
    centre = time_average(kspace, mask)[:, rows, columns]
    samples = centre.reshape(len(centre), -1).astype(np.complex128)
    energies, directions = np.linalg.eigh(samples @ samples.conj().T)
    alive = directions[:, energies >= 1e-12 * energies[-1]]
    return _mix(alive[:, ::-1][:, :MOST_COILS].conj().T, kspace)


def sensitivities(kspace: np.ndarray, mask: np.ndarray, sigma: float) -> np.ndarray:
    """(coils, H, W) maps of unit norm over the coils, by ESPIRiT (Uecker et al., 2014).

    They include the smooth part of the images' phase, which leaves the images nearly real.
    """
    average = time_average(kspace, mask)
    coarse = _coarse_images(average)
    maps = np.ones_like(coarse)
    if len(average) > 1:
        rows, columns = _calibration_region(mask.max(axis=0))
        noise = sigma * np.sqrt(np.mean(1 / mask.sum(axis=0)[rows, columns]))
        maps = _leading_eigenvectors(_signal_kernels(average[:, rows, columns], noise), coarse)
    phase = np.angle((maps.conj() * coarse).sum(axis=0))
    maps = (maps * np.exp(1j * phase)).astype(np.complex64)
    if len(average) > 1 and reaches_border(coarse):
        return open_maps(maps, average, mask.max(axis=0))
    return maps


def _mix(matrix: np.ndarray, kspace: np.ndarray) -> np.ndarray:
    frames, coils, *plane = kspace.shape
    mixed = matrix.astype(np.complex64) @ kspace.reshape(frames, coils, -1)
    return mixed.reshape(frames, -1, *plane)


def _central(shape: tuple[int, ...], sides: tuple[int, ...]) -> tuple[slice, ...]:
    starts = (max(0, n // 2 - side // 2) for n, side in zip(shape, sides, strict=True))
    return tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))


def _coarse_images(average: np.ndarray) -> np.ndarray:
    tapers = (np.exp(-0.5 * (frequencies(n) / (CALIBRATION / 4)) ** 2) for n in average.shape[1:])
    return to_images(average * np.outer(*tapers).astype(np.float32))


def _calibration_region(measured: np.ndarray) -> tuple[slice, ...]:
    """The largest central box that was measured throughout, in one frame or another."""
    sides = [range(SMALLEST_CALIBRATION, min(CALIBRATION, n) + 1) for n in measured.shape]
    boxes = (_central(measured.shape, (h, w)) for h in sides[0] for w in sides[1])
    whole = [box for box in boxes if measured[box].all()]
    if not whole:
        raise InputError(
            "Coil sensitivities cannot be estimated: the frames together must cover the central "
            f"{SMALLEST_CALIBRATION}×{SMALLEST_CALIBRATION} samples of k-space."
        )
    return max(whole, key=lambda box: measured[box].size)


def _signal_kernels(calibration: np.ndarray, noise: float) -> np.ndarray:
    """An orthonormal basis, (kernels, coils, h, w), of the calibration data's small windows."""
    window = tuple(min(KERNEL, (n + 1) // 2) for n in calibration.shape[1:])
    patches = np.moveaxis(sliding_window_view(calibration, window, (1, 2)), 0, 2)
    matrix = patches.reshape(-1, len(calibration) * window[0] * window[1]).astype(np.complex128)
    _, values, basis = np.linalg.svd(matrix, full_matrices=False)
    # A matrix of pure noise has no singular value above this.
    noise_edge = 1.1 * noise * np.sqrt(matrix.shape).sum()
    kept = max(1, int(np.sum(values > max(SIGNAL_FLOOR * values[0], noise_edge))))
    return basis[:kept].reshape(kept, len(calibration), *window)


def _leading_eigenvectors(kernels: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Per pixel, the leading eigenvector of the projection onto the kernels, by power iteration."""
    # The coil-by-coil matrix is a trigonometric polynomial of the position. Its few coefficients
    # come from a small grid, and it is then evaluated a strip at a time.
    grid = tuple(2 * n - 1 for n in kernels.shape[2:])
    small = fft.ifft2(kernels, grid, norm="ortho")
    terms = fft.fft2(np.einsum("kayx,kbyx->abyx", small, small.conj())).astype(np.complex64)
    down, across = (
        np.exp(2j * np.pi * np.outer(frequencies(n) / n, fft.fftfreq(g, 1 / g))).astype("c8")
        for n, g in zip(start.shape[1:], grid, strict=True)
    )
    maps = start + np.float32(1e-6) * np.abs(start).max()
    for rows in blocks(start.shape[1], 16):
        matrices = down[rows] @ terms @ across.T
        for _ in range(POWER_ITERATIONS):
            product = np.einsum("abyx,byx->ayx", matrices, maps[:, rows])
            maps[:, rows] = product / np.sqrt(power(product).sum(axis=0) + 1e-30)
    return maps
