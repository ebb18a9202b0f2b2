"""The table of formats. Each module has `load(path, reading) -> Stored`."""

from importlib import import_module
from pathlib import Path
from typing import Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.stored import Stored

# module: (file endings, the bytes that such a file starts with)
FORMATS: dict[str, tuple[tuple[str, ...], tuple[bytes, ...]]] = {
    "tiff": ((".tif", ".tiff", ".btf", ".gtiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")),
    "picture": (
        (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".pgm", ".webp"),
        (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
    ),
    "dicom": ((".dcm", ".ima", ".dicom"), ()),
    "nifti": ((".nii", ".nii.gz"), ()),
    "npy": ((".npy", ".npz"), (b"\x93NUMPY",)),
    "matlab": ((".mat",), (b"MATLAB",)),
    "hdf5": ((".h5", ".hdf5", ".hdf", ".mrd"), (b"\x89HDF",)),
    "bart": ((".cfl", ".hdr"), ()),
    "siemens": ((".dat",), ()),
    "sicd": ((".nitf", ".ntf", ".sicd"), (b"NITF", b"NSIF")),
}
DICOM_MARK = slice(128, 132)


def format_of(path: Path) -> str | None:
    """By its first bytes, or else by its name."""
    with path.open("rb") as file:
        head = file.read(DICOM_MARK.stop)
    name = path.name.lower()
    if name.endswith(FORMATS["bart"][0]):
        return "bart"  # raw numbers can start with anything
    if head[DICOM_MARK] == b"DICM":
        return "dicom"
    by_content = (module for module, (_, marks) in FORMATS.items() if head.startswith(marks))
    by_name = (module for module, (endings, _) in FORMATS.items() if name.endswith(endings))
    # DICOM without its preamble opens with group 0008.
    return next(by_content, None) or next(by_name, "dicom" if head[:2] == b"\x08\0" else None)


def load_paths(paths: list[Path], reading: Reading) -> Stored:
    path = paths[0]
    if len(paths) > 1:
        return _module("folder").load_files(paths, reading)
    if path.is_dir():
        is_zarr = any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))
        return _module("zarr_store" if is_zarr else "folder").load(path, reading)
    if not path.exists() and path.with_name(path.name + ".cfl").exists():
        path = path.with_name(path.name + ".cfl")  # as BART itself names a pair
    if not path.is_file():
        raise InputError("there is no such file or folder.")
    if path.stat().st_size == 0:
        raise InputError("the file is empty.")
    if (name := format_of(path)) is None:
        endings = ", ".join(endings[0] for endings, _ in FORMATS.values())
        raise InputError(f"its format is unknown. These are read: {endings} and their kin.")
    return _module(name).load(path, reading)


def load_together(paths: list[Path], reading: Reading) -> Stored | None:
    """Files of one format, if that format joins them itself through `load_many`."""
    kinds = {format_of(path) if path.is_file() else None for path in paths}
    if len(kinds) > 1 or (kind := kinds.pop()) is None:
        return None
    join = getattr(_module(kind), "load_many", None)
    return join(paths, reading) if join else None


def _module(name: str) -> Any:
    return import_module(f"{__name__}.{name}")
