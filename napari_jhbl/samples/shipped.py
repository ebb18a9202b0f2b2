"""The real images that the samples are made from."""

from pathlib import Path

import numpy as np


def folder() -> Path:
    """A wheel holds the images inside the package; a checkout holds them at its top."""
    packaged = Path(__file__).with_name("data")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "sample_data"


def load(name: str) -> np.ndarray:
    return np.load(folder() / f"{name}.npy")
