"""`measurements.npz`: Fourier data with all that is known of them."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.saving.atomic import writing

VERSION = 2
ABOUT = "jhbl"  # the member that holds the version and all that is no array, as JSON
# Arguments of `Measurements`. One that a file lacks takes its default.
ARRAYS = ("kspace", "mask", "trajectory", "truth", "noise_covariance", "reference")
FACTS = ("image_shape", "readout", "noise", "real", "periodic", "sigma")


def save_measurements(data: Measurements, path: Path, overwrite: bool = False) -> None:
    with writing(path, overwrite) as partial, partial.open("wb") as file:
        np.savez(file, **members_of(data))


def members_of(data: Measurements) -> dict[str, Any]:
    facts = {name: getattr(data, name) for name in FACTS}
    about = {"version": VERSION, **facts, "geometry": asdict(data.geometry)}
    arrays: dict[str, Any] = {n: getattr(data, n) for n in ARRAYS if getattr(data, n) is not None}
    return arrays | {ABOUT: json.dumps(about)}
