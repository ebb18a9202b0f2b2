"""The table of formats.

Each module has `load(path, reading) -> Stored`. One that makes a sequence of several files in its
own way also has `load_many(paths, reading) -> Stored | None`.
"""

import re
import struct
from importlib import import_module
from pathlib import Path
from typing import Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.archives import archive_of
from napari_jhbl.reading.formats.unread import refuse_unread
from napari_jhbl.reading.meaning.stored import Stored

# module: (file endings, the bytes that such a file starts with)
FORMATS: dict[str, tuple[tuple[str, ...], tuple[bytes, ...]]] = {
    "pictures.tiff": (
        (".tif", ".tiff", ".btf", ".gtiff"),
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    ),
    "pictures.picture": (
        (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".pgm", ".webp"),
        (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
    ),
    "mri.dicom": ((".dcm", ".ima", ".dicom"), ()),
    "mri.nifti": ((".nii", ".nii.gz"), ()),
    "arrays.npy": ((".npy", ".npz"), (b"\x93NUMPY",)),
    "arrays.matlab": ((".mat",), (b"MATLAB",)),
    "arrays.hdf5": ((".h5", ".hdf5", ".hdf", ".he5", ".nc", ".nc4", ".mrd"), (b"\x89HDF",)),
    "arrays.classic_netcdf": ((".cdf", ".nc3"), (b"CDF\x01", b"CDF\x02")),
    "mri.bart": ((".cfl", ".hdr"), ()),
    "mri.siemens": ((".dat",), ()),
    "radar.sicd": ((".nitf", ".ntf", ".sicd"), (b"NITF", b"NSIF")),
}
DICOM_MARK = slice(128, 132)
PAIRS = (".cfl", ".hdr", ".img", ".hdr.gz", ".img.gz")
NIFTI_HEADERS = [struct.pack(order, size) for size in (348, 540) for order in ("<i", ">i")]


def format_of(path: Path) -> str | None:
    """By its first bytes, or else by its name."""
    head, name = _head(path), path.name.lower()
    if name.endswith(PAIRS):
        # Raw numbers can start with anything, so the header beside them tells.
        header = path.with_name(re.sub(r"\.img(\.gz)?$", r".hdr\1", path.name))
        if name.endswith((".hdr.gz", ".img.gz")) or _head(header)[:4] in NIFTI_HEADERS:
            return "mri.nifti"
        if not name.endswith(".img"):
            return None if head.startswith(b"ENVI") else "mri.bart"
    if head[DICOM_MARK] == b"DICM":
        return "mri.dicom"
    by_content = (module for module, (_, marks) in FORMATS.items() if head.startswith(marks))
    by_name = (module for module, (endings, _) in FORMATS.items() if name.endswith(endings))
    # DICOM without its preamble opens with group 0008.
    return next(by_content, None) or next(by_name, "mri.dicom" if head[:2] == b"\x08\0" else None)


def is_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def load_file(path: Path, reading: Reading) -> Stored:
    if path.is_dir() and is_zarr(path):
        return _module("arrays.zarr_store").load(path, reading)
    if archive_of(path) and format_of(path) == "pictures.tiff":
        return _module("maps.geotiff").load(path, reading)
    if not path.exists() and path.with_name(path.name + ".cfl").exists():
        path = path.with_name(path.name + ".cfl")  # as BART itself names a pair
    if not path.is_file():
        raise InputError("it is a folder." if path.is_dir() else "there is no such file or folder.")
    if path.stat().st_size == 0:
        raise InputError("the file is empty.")
    name = format_of(path)
    described = name == "mri.siemens" and _head(
        path.with_suffix(".hdr")
    )  # any raw raster is a .dat
    refuse_unread(path, described or _head(path), by_name=name is None)
    if name is None:
        endings = ", ".join(endings[0] for endings, _ in FORMATS.values())
        raise InputError(f"its format is unknown. These are read: {endings} and their kin.")
    return _module(name).load(path, reading)


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(DICOM_MARK.stop)


def load_together(paths: list[Path], reading: Reading) -> Stored | None:
    """Files of one format, if that format joins them itself through `load_many`."""
    kinds = {format_of(path) if path.is_file() else None for path in paths}
    if len(kinds) > 1 or (kind := kinds.pop()) is None:
        return None
    join = getattr(_module(kind), "load_many", None)
    return join(paths, reading) if join else None


def _module(name: str) -> Any:
    return import_module(f"{__name__}.{name}")
