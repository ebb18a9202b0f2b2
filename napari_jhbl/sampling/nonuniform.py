"""The Fourier transform at any points: (samples, 2), as (y, x) in cycles per field of view.

At whole-numbered points it is the centred, unitary FFT. Everything here takes one frame, with any
leading axes such as coils, and releases the GIL, so that `threads.for_each` can spread the frames.
"""

import math
from typing import Any

import numpy as np
from scipy import fft

PRECISION = 1e-4


def sample(images: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A: from (..., H, W) images to (..., samples) values."""
    shape = images.shape[-2:]
    stack = np.ascontiguousarray(images, np.complex64).reshape(-1, *shape)
    values = _plan(2, points, shape, len(stack)).execute(stack)
    values *= math.prod(shape) ** -0.5
    return values.reshape(*images.shape[:-2], len(points))


def spread(values: np.ndarray, points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Aᴴ: from (..., samples) values to (..., H, W) images."""
    stack = np.ascontiguousarray(values, np.complex64)
    stack = stack.reshape(math.prod(values.shape[:-1]), len(points))
    images = _plan(1, points, shape, len(stack)).execute(stack)
    images *= math.prod(shape) ** -0.5
    return images.reshape(*values.shape[:-1], *shape)


def lengths(points: np.ndarray) -> np.ndarray:
    """The distance of each from k = 0. NumPy's `abs` is vectorised, and its `hypot` is not."""
    return np.abs(np.ascontiguousarray(points, np.float32).view(np.complex64)[:, 0])


def toeplitz_gains(points: np.ndarray, shape: tuple[int, ...], weights: np.ndarray) -> np.ndarray:
    """Aᴴ·diag(weights)·A is a convolution. These are its gains on images padded to (2H, 2W)."""
    height, width = shape
    # The response to a point is Hermitian, so only its right half is made.
    angles = (2 * np.pi * (width // 2) / width * points[:, 1]).astype(np.float32)
    shifted = weights * (np.cos(angles) + 1j * np.sin(angles))
    half = spread(shifted, points * np.array([2, 1], np.float32), (2 * height, width))
    gains = fft.hfft2(fft.ifftshift(half, 0), (2 * height, 2 * width), overwrite_x=True)
    return gains * math.sqrt(2 / (height * width))


class Normal:
    """Aᴴ·diag(weights)·A: a convolution, done by FFTs of twice the size (Toeplitz embedding).

    Its cost does not depend on the number of samples.
    """

    def __init__(self, points: np.ndarray, shape: tuple[int, ...], weights: np.ndarray) -> None:
        self.gains = toeplitz_gains(points, shape, weights)

    def __call__(self, images: np.ndarray) -> np.ndarray:
        """Of complex64 (..., H, W) images. The rows of padding skip their transform."""
        (height, width), (tall, wide) = images.shape[-2:], self.gains.shape
        spectrum = fft.fft(fft.fft(images, tall, axis=-2), wide, overwrite_x=True)
        spectrum *= self.gains
        spectrum = fft.ifft(spectrum, overwrite_x=True)[..., :width]
        return fft.ifft(spectrum, axis=-2)[..., :height, :]


def _plan(kind: int, points: np.ndarray, shape: tuple[int, ...], count: int) -> Any:
    import finufft

    plan = finufft.Plan(kind, tuple(shape), count, PRECISION, dtype="complex64", nthreads=1)
    plan.setpts(*((2 * np.pi / shape[i] * points[:, i]).astype(np.float32) for i in (0, 1)))
    return plan
