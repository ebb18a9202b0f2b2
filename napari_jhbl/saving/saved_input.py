"""An input that came from no file, saved beside its result so that the run can be repeated."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume, Measurements
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.measurements import ABOUT, ARRAYS, FACTS, members_of, save_measurements

IMAGES, CHANNELS = "saved_input.npy", "saved_channels.npy"
MEASUREMENTS, SLICES = "saved_input.npz", "saved_slices.npz"
SAVED_INPUTS = (IMAGES, CHANNELS, MEASUREMENTS, SLICES)


def save_input(data: Data, folder: Path) -> tuple[list[str], dict[str, Any] | None]:
    """The names of the files, and what `load_input` needs besides. None if `read` opens them."""
    if isinstance(data, Measurements):
        save_measurements(data, folder / MEASUREMENTS)
        return [MEASUREMENTS], None
    known = asdict(data.geometry)
    if isinstance(data, MeasuredVolume):
        parts = enumerate(map(members_of, data.slices))
        np.savez(folder / SLICES, **{f"{z}/{n}": x for z, part in parts for n, x in part.items()})
        return [SLICES], known | {"slices": len(data.slices)}
    np.save(folder / IMAGES, data.images)
    known |= {"noise": data.noise, "sar_values": data.sar_values}
    if not data.other_channels:
        return [IMAGES], known
    np.save(folder / CHANNELS, list(data.other_channels.values()))
    return [IMAGES, CHANNELS], known | {"other_channels": list(data.other_channels)}


def load_input(paths: Sequence[Path], known: dict[str, Any], geometry: Geometry) -> Data:
    if "slices" in known:
        with paths[0].open("rb") as opened, np.load(opened) as file:
            slices = [_slice(file, z, geometry) for z in range(known["slices"])]
        return MeasuredVolume(slices, geometry=geometry)
    names = known.get("other_channels", ())
    return ImageSequence(
        np.load(paths[0]),
        noise=known["noise"],
        sar_values=known["sar_values"],
        other_channels=dict(zip(names, np.load(paths[1]) if names else (), strict=True)),
        geometry=geometry,
    )


def _slice(file: Any, z: int, geometry: Geometry) -> Measurements:
    about = json.loads(str(file[f"{z}/{ABOUT}"]))
    arrays = {name: file[f"{z}/{name}"] for name in ARRAYS if f"{z}/{name}" in file}
    return Measurements(**arrays, **{name: about[name] for name in FACTS}, geometry=geometry)
