"""The benchmark cases, all made from the shipped samples."""

import numpy as np
from scipy import ndimage

import napari_jhbl as jhbl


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


def cases() -> dict[str, jhbl.Measurements]:
    rows = {"pattern": "random-rows"}
    return {
        "brain, ring, 2 dB": jhbl.simulate(jhbl.sample("brain")),
        "coast, cross, 2 dB": jhbl.simulate(jhbl.sample("coast"), pattern="cross"),
        "breathing, ring, 10 dB": jhbl.simulate(breathing(), snr_db=10),
        "breathing, 1/3 rows, 20 dB": jhbl.simulate(breathing(), snr_db=20, acceleration=3, **rows),
        "sway, 1/5 rows, 15 dB": jhbl.simulate(panning_brain(), snr_db=15, acceleration=5, **rows),
    }


def blind(data: jhbl.Measurements) -> jhbl.Measurements:
    """Without the truth and the noise level."""
    return jhbl.Measurements(data.kspace, data.mask, periodic=False)
