"""`evidence.npz`: what a result holds besides its maps. With it, change can be marked anew."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.result import Result
from napari_jhbl.saving.maps.arrays import COMPLEX
from napari_jhbl.saving.measurements import ABOUT

VERSION = 1
NEW_RUN = "Repeat it with: jhbl run FOLDER/run.json -o NEW (or jhbl tiles, if it was tiled)."


def save_evidence(result: Result, path: Path) -> None:
    """The complex images and the coil maps go with it, since no TIFF holds them."""
    arrays, about = evidence_of(result, "saved anew").parts()
    extra = {name: x for name in COMPLEX if (x := getattr(result, name)) is not None}
    members = {ABOUT: json.dumps({"version": VERSION, "about": about}), **arrays, **extra}
    with zipfile.ZipFile(path, "w", compresslevel=1) as archive:
        for name, values in members.items():
            array = np.asarray(values)
            # Noisy floats shrink by a tenth, for more time than all the rest of the saving.
            noisy = array.dtype.kind in "fc"
            archive.compression = zipfile.ZIP_STORED if noisy else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load_evidence(path: Path) -> tuple[Evidence, dict[str, np.ndarray]]:
    """From the file, or from the Zarr group of a tiled run. Also the complex maps, by name."""
    if path.is_dir():
        import zarr

        group: Any = zarr.open_group(path, mode="r")
        return _unpacked(group.attrs[ABOUT], dict(group.arrays()))
    with path.open("rb") as opened, np.load(opened, allow_pickle=False) as file:
        return _unpacked(json.loads(str(file[ABOUT])), file)


def evidence_of(result: Result, wish: str) -> Evidence:
    if result.evidence is None:
        raise needs_new_run(wish)
    return result.evidence


def needs_new_run(wish: str) -> InputError:
    return InputError(
        f"This result cannot be {wish}: its folder has no evidence of change, which releases "
        f"before 0.3 did not save. {NEW_RUN}"
    )


def _unpacked(
    header: dict[str, Any], members: Mapping[str, Any]
) -> tuple[Evidence, dict[str, np.ndarray]]:
    if header["version"] > VERSION:
        raise InputError("a newer napari-jhbl saved it. Upgrade to open it.")
    arrays = {name: members[name][...] for name in members if name != ABOUT}
    extra = {name: arrays.pop(name) for name in COMPLEX if name in arrays}
    return Evidence.of_parts(arrays, header["about"]), extra
