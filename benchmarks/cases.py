"""The benchmark cases, all made from the shipped samples."""

import numpy as np
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import to_kspace

COILS = "brain, 6 coils, 1/4 rows, 15 dB"


def panning_brain(frames: int = 16) -> np.ndarray:
    """Smooth motion everywhere: the slice sways and swells."""
    image = jhbl.sample("brain").images[0]
    grid = np.indices(image.shape) - 63.5
    phases = np.sin(2 * np.pi * np.arange(frames) / frames)
    places = (63.5 + grid * (1 + 0.05 * p) + np.array([3 * p, 0])[:, None, None] for p in phases)
    return np.array([ndimage.map_coordinates(image, at, order=1) for at in places])


def breathing() -> np.ndarray:
    images = jhbl.sample("breathing").images[:, 48:208, 64:192].astype(float)
    return np.minimum(images / np.quantile(images, 0.999), 1)


def jolting_brain(frames: int = 10) -> np.ndarray:
    """Free breathing: each frame lies up to three pixels off, by no rule."""
    image = jhbl.sample("brain").images[0].astype(float)
    shifts = np.random.default_rng(0).uniform(-3, 3, (frames, 2)) * (1, 0.3)
    return np.array([ndimage.shift(image, shift) for shift in shifts]).clip(0)


def scanner_phase(shape: tuple[int, ...]) -> np.ndarray:
    """A radian of rough phase that all frames share, and each one's own offset and slope."""
    rng = np.random.default_rng(0)
    rough = ndimage.gaussian_filter(rng.standard_normal(shape[1:]), 5)
    y, x = np.indices(shape[1:]) / np.reshape(shape[1:], (2, 1, 1)) - 0.5
    offset, down, across = rng.normal(0, 0.3, (3, shape[0], 1, 1))
    return np.exp(1j * (rough / rough.std() + offset + down * y + across * x))


def through_coils(
    truth: np.ndarray, coils: int, phase: np.ndarray | float = 1.0, **simulation: float
) -> jhbl.Measurements:
    """Random rows, seen by coils on a ring around the field of view."""
    plain = jhbl.simulate(truth, pattern="random-rows", **simulation)
    y, x = np.indices(truth.shape[1:]) / np.reshape(truth.shape[1:], (2, 1, 1)) - 0.5
    places = 0.8 * np.exp(2j * np.pi * np.arange(coils) / coils)[:, None, None]
    maps = 1 / (x + 1j * y - places)
    kspace = to_kspace((truth * phase)[:, None] * maps / np.linalg.norm(maps, axis=0))
    noise = np.random.default_rng(0).normal(0, plain.sigma / np.sqrt(2), (2, *kspace.shape))
    return jhbl.Measurements(
        kspace + noise[0] + 1j * noise[1], plain.mask, sigma=plain.sigma, truth=truth
    )


def cases() -> dict[str, jhbl.Measurements]:
    rows, brain = {"pattern": "random-rows"}, jhbl.sample("brain").images.astype(float)
    return {
        "brain, ring, 2 dB": jhbl.simulate(jhbl.sample("brain")),
        "coast, cross, 2 dB": jhbl.simulate(jhbl.sample("coast"), pattern="cross"),
        "breathing, ring, 10 dB": jhbl.simulate(breathing(), snr_db=10),
        "breathing, 1/3 rows, 20 dB": jhbl.simulate(breathing(), snr_db=20, acceleration=3, **rows),
        "sway, 1/5 rows, 15 dB": jhbl.simulate(panning_brain(), snr_db=15, acceleration=5, **rows),
        "jolts, 1/4 rows, 15 dB": jhbl.simulate(jolting_brain(), snr_db=15, **rows),
        COILS: through_coils(brain, 6, snr_db=15),
        "phase, 4 coils, 1/4 rows, 20 dB": through_coils(
            brain, 4, scanner_phase(brain.shape), snr_db=20
        ),
    }


def blind(data: jhbl.Measurements) -> jhbl.Measurements:
    """Without the truth and the noise level."""
    return jhbl.Measurements(data.kspace, data.mask, periodic=False)
