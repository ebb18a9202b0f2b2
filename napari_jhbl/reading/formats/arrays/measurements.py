"""The `measurements.npz` that any release saved. Nothing in it needs to be assumed."""

import json

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.saved_geometry import saved_geometry
from napari_jhbl.reading.formats.scan_series import in_series
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.kspace_centre import find_centring
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.saving.measurements import ABOUT, ARRAYS, FACTS, VERSION


def load(files: list[Container], reading: Reading) -> Stored | None:
    return in_series([file.path for file in files], lambda number: _load(files[number], reading))


def _load(file: Container, reading: Reading) -> Stored | None:
    if not {ABOUT, "kspace"} <= set(file.names) or reading.variable not in (None, "kspace"):
        return None
    about = json.loads(str(file.value(ABOUT)))
    if about["version"] > VERSION:
        raise InputError("a newer napari-jhbl saved it. Upgrade to open it.")
    geometry = saved_geometry(about["geometry"])

    def make(_slice: int) -> Measurements:
        known = {name: about[name] for name in FACTS if name in about}
        known |= {name: file.value(name) for name in ARRAYS if name in file.arrays}
        return _corrected(Measurements(**known, geometry=geometry), reading)

    notes = ("Content: measurements that napari-jhbl saved.",)
    return Stored.finished(make, geometry=geometry, notes=notes)


def _corrected(data: Measurements, reading: Reading) -> Measurements:
    """What was saved may have been misread before, so the user's word still counts."""
    if data.trajectory is None and (reading.centre, reading.half_shift) != ("auto", "auto"):
        mask = data.mask.reshape(len(data.mask), -1, data.shape[-1])
        kspace = data.kspace.reshape(len(mask), data.coils, *mask.shape[1:])
        found = find_centring(kspace, mask, reading, True)
        data.kspace = found.applied(kspace).reshape(data.kspace.shape)
        data.mask = found.moved(mask).reshape(data.shape)
        data.notes = tuple(found.notes())
    return data
