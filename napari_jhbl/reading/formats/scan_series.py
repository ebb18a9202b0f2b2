"""Several files of raw data, one after another in time."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.wording import count
from napari_jhbl.reading.meaning.stored import Stored, naming


def in_series(paths: list[Path], load: Callable[[int], Stored | None]) -> Stored | None:
    """`load` gives each file as finished measurements, or None if it is of another kind."""
    if len(paths) == 1:
        return load(0)
    parts = []
    for number, path in enumerate(paths):
        with naming(path):
            if (part := load(number)) is None:
                return None
        parts.append(part)

    def make(number: int) -> Measurements:
        scans: list[Any] = []
        for path, part in zip(paths, parts, strict=True):
            with naming(path):
                if part.make is None or part.shape != parts[0].shape:
                    raise InputError(f"it has other slices than {paths[0].name}.")
                scans.append(part.make(number))
                if _outline(scans[-1]) != _outline(scans[0]):
                    raise InputError(
                        f"it has {_outline(scans[-1])}, but {paths[0].name} has "
                        f"{_outline(scans[0])}. Open one file at a time."
                    )
        return _joined(scans)

    note = f"{len(paths)} files, from {paths[0].name} to {paths[-1].name}. Of the first:"
    return Stored.finished(make, slices=parts[0].shape[0], notes=(note, *parts[0].notes))


def _outline(scan: Measurements) -> str:
    spread = "" if scan.trajectory is None else f" from {scan.mask.shape[1]} samples"
    return (
        f"images of {'×'.join(map(str, scan.image_shape))}{spread} by {count(scan.coils, 'coil')}"
    )


def _joined(scans: list[Measurements]) -> Measurements:
    first = scans[0]
    along_time = {
        name: np.concatenate([getattr(scan, name) for scan in scans])
        for name in ("kspace", "mask", "trajectory")
        if getattr(first, name) is not None
    }
    shared = (
        "image_shape",
        "readout",
        "noise",
        "periodic",
        "noise_covariance",
        "reference",
        "notes",
    )
    known: dict[str, Any] = {name: getattr(first, name) for name in shared} | along_time
    return Measurements(**known, geometry=first.geometry.timeless())
