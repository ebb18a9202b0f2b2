"""Small sequences and independent formulas that several tests share."""

import numpy as np

PLANE = (-2, -1)


def moving_square(frames=4, height=40, width=48):
    """A still disc of 0.5 and a square of 1 that moves right, on a ground of 0.1."""
    y, x = np.indices((height, width))
    disc = np.hypot((y - height / 2) / height, (x - width / 2) / width) < 0.35
    images = np.tile(0.1 + 0.4 * disc, (frames, 1, 1))
    for j, image in enumerate(images):
        left = width // 4 + 3 * j % (width // 3)
        image[height // 3 : height // 3 + height // 5, left : left + width // 6] = 1
    return images


def noisy(images, sigma=0.05, seed=0):
    return images + sigma * np.random.default_rng(seed).standard_normal(images.shape)


def speckled(images, looks=4, seed=0):
    return images * np.sqrt(np.random.default_rng(seed).gamma(looks, 1 / looks, images.shape))


def kspace_of(images):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, PLANE), norm="ortho"), PLANE)


def images_of(kspace):
    return np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace, PLANE), norm="ortho"), PLANE)


def coil_maps(shape, coils=4):
    """Smooth, complex, and of unit norm over the coils."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    turn = 2 * np.pi * np.arange(coils)[:, None, None] / coils
    along = x * np.cos(turn) + y * np.sin(turn)
    maps = np.exp(0.9 * along + 1j * (turn + 0.7 * along + 0.5 * y))
    return maps / np.linalg.norm(maps, axis=0)


def complex_noise(shape, sigma, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return (parts[0] + 1j * parts[1]) * sigma / np.sqrt(2)


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
