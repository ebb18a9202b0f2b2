"""`measurements.npz`: Fourier data with all that is known of them."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.saving.atomic import writing

VERSION = 1
ABOUT = "jhbl"  # the member that holds the version and all that is no array, as JSON


def save_measurements(data: Measurements, path: Path, overwrite: bool = False) -> None:
    about = {
        "version": VERSION,
        "real": data.real,
        "periodic": data.periodic,
        "sigma": data.sigma,
        "geometry": asdict(data.geometry),
    }
    arrays: dict[str, Any] = {"kspace": data.kspace, "mask": data.mask, ABOUT: json.dumps(about)}
    optional: dict[str, Any] = {"truth": data.truth, "noise_covariance": data.noise_covariance}
    with writing(path, overwrite) as partial, partial.open("wb") as file:
        np.savez(file, **arrays, **{k: v for k, v in optional.items() if v is not None})
