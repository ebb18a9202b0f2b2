"""Radar scenes, and the ways in which radars record them."""

import numpy as np
from scenes import complex_noise, kspace_of
from scipy import io

import napari_jhbl as jhbl


def fields(frames=4, side=64):
    """Amplitudes: ground of 1, with a brighter field and a darker one."""
    ground = np.ones((frames, side, side))
    ground[:, side // 8 : side // 2, side // 8 : side // 2] = 2
    ground[:, 5 * side // 8 :, side // 2 :] = 0.5
    return ground


def scattered(amplitudes, seed=0):
    return amplitudes * complex_noise(amplitudes.shape, 1, seed)


def with_lost_pulses(amplitudes, lost=0.4, **known):
    kept = np.random.default_rng(1).random((len(amplitudes), 1, amplitudes.shape[2])) > lost
    kspace = kspace_of(scattered(amplitudes)) + complex_noise(amplitudes.shape, 0.05, 2)
    return jhbl.Measurements(kspace, np.broadcast_to(kept, amplitudes.shape), **known)


def single_look(amplitudes, oversampling=1.25, centre=0.3, seed=0):
    """Complex images with a Hamming taper, off centre along the rows as Doppler puts it."""

    def taper(side, middle):
        k = (np.fft.fftfreq(side) - middle + 0.5) % 1 - 0.5
        window = 0.6 + 0.4 * np.cos(2 * np.pi * k * oversampling)
        window *= np.abs(k) < 0.5 / oversampling
        return window / np.sqrt(np.mean(window**2))

    gains = np.outer(taper(amplitudes.shape[1], centre), taper(amplitudes.shape[2], 0))
    return np.fft.ifft2(np.fft.fft2(scattered(amplitudes, seed)) * gains).astype(np.complex64)


def decibel_error(found, true):
    return float(np.sqrt(np.nanmean((20 * np.log10(found / true)) ** 2)))


def write_phase_history(path, targets, degrees=(0, 2), pulses=48, **changes):
    """Points at (x, y) metres, seen from 10 km with their true ranges, over faint clutter."""
    azimuth = np.radians(np.linspace(*degrees, pulses, endpoint=False))
    antenna = 7000 * np.array([np.cos(azimuth), np.sin(azimuth), np.ones(pulses)])
    hertz = np.linspace(9.4e9, 9.7e9, 40)
    echoes = complex_noise((len(hertz), pulses), 1, seed=int(degrees[0]))
    for x, y in targets:
        ranges = np.linalg.norm(antenna.T - (x, y, 0), axis=1) - np.linalg.norm(antenna, axis=0)
        echoes += np.exp(-4j * np.pi * np.outer(hertz, ranges) / 299_792_458)
    data = {"fp": echoes, "freq": hertz, **dict(zip("xyz", antenna, strict=True)), **changes}
    io.savemat(path, {"data": {name: v for name, v in data.items() if v is not None}})
    return path
