"""Which of a folder's files are frames."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from napari_jhbl.reading.formats import format_of, is_zarr
from napari_jhbl.reading.frames.joining import stem
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.patterns import NO_FRAME, families, natural_order
from napari_jhbl.reading.names.polarisations import polarisation
from napari_jhbl.reading.names.sar_products import is_track
from napari_jhbl.saving.digests import RECORD

# If a folder holds no DICOM, the kind with the most files is the sequence; of equals, the first.
PREFERENCE = (
    "pictures.tiff",
    "mri.nifti",
    "arrays.npy",
    "arrays.matlab",
    "mri.bart",
    "arrays.hdf5",
    "arrays.classic_netcdf",
    "radar.sicd",
    "mri.siemens",
)
SIDECARS = (".hdr", ".hdr.gz", ".ovr", ".msk", "dicomdir", "_qa_stats.h5")
WITHIN_PRODUCT = ("measurement", "C2", "C3", "T3")  # the folder of a date's images
YEAR = re.compile(r"(19|20)\d\d|[NS]\d\d[EW]\d{3}_\d+_MOS.*")  # or one of JAXA's yearly mosaics
DEEPEST_DICOM = 5


def relative_names(files: Sequence[Path]) -> list[str]:
    """With as much of their folders as differs, since the date may stand there."""
    folders = {own: os.path.normpath(own.absolute()) for own in {file.parent for file in files}}
    one_drive = len({Path(folder).anchor for folder in folders.values()}) == 1
    root = os.path.commonpath(list(folders.values())) if one_drive else ""
    below = {own: Path(full.removeprefix(root).lstrip(os.sep)) for own, full in folders.items()}
    return [(below[file.parent] / file.name).as_posix() for file in files]


def frame_files(folder: Path) -> list[Path]:
    """The files of the folder's main kind. Scanners export a tree, and SAR products come in a
    folder for each date or polarisation."""
    kinds = readable_files(folder)
    for child in () if kinds else _parts_in(folder):
        kinds |= readable_files(child)
    for depth in range(1, DEEPEST_DICOM):
        deeper = {} if kinds else readable_files(folder, "*/" * depth + "*")
        kinds = kinds or {file: kind for file, kind in deeper.items() if kind == "mri.dicom"}
    return main_kind(kinds)


def sorted_by_year(folder: Path) -> list[Path]:
    """The SAR rasters in a tree such as 2021/03/01."""
    years = sorted(child for child in folder.iterdir() if YEAR.fullmatch(child.name))
    found = (pair for year in years for pair in readable_files(year, "**/*.[tT][iI][fF]*").items())
    return [file for file, kind in found if kind == "pictures.tiff" and polarisation(file.name)]


def dated_stores(folder: Path) -> list[Path]:
    """A Zarr store for each date."""
    stores = (child for child in folder.glob("[!.]*") if is_dated(child.name) and is_zarr(child))
    return sorted(stores, key=natural_order)


def main_kind(kinds: dict[Path, str]) -> list[Path]:
    """Of files with their formats."""
    groups = {
        kind: [f for f in kinds if kinds[f] == kind]
        for kind in ("mri.dicom", "pictures.picture", *PREFERENCE)
    }
    stems = {file.with_suffix("") for file in groups["pictures.tiff"]}
    previews = [file for file in groups["pictures.picture"] if file.with_suffix("") in stems]
    if not previews or len(stems) == 1 < len(groups["pictures.picture"]):
        groups["pictures.tiff"] = sorted(
            {*groups["pictures.tiff"], *groups["pictures.picture"]} - {*previews}, key=natural_order
        )
    return groups["mri.dicom"] or max((groups[kind] for kind in PREFERENCE), key=len)


def is_part_of_sequence(folder: Path) -> bool:
    return (
        is_dated(folder.name)
        or polarisation(folder.name) == folder.name.upper()
        or is_track(folder.name)
    )


def _parts_in(folder: Path, depth: int = 3) -> Iterator[Path]:
    """Such as ascending/2020-01-01/VV."""
    for child in sorted(filter(Path.is_dir, folder.glob("[!.]*")) if depth else ()):
        if is_part_of_sequence(child) or (child.name in WITHIN_PRODUCT and _is_product(folder)):
            yield child
            yield from () if (child / RECORD).exists() else _parts_in(child, depth - 1)


def _is_product(folder: Path) -> bool:
    """One that is ready to be compared, as Sentinel-1's SAFE is not."""
    return is_dated(folder.name) and folder.suffix.lower() != ".safe"


def file_families(files: list[Path]) -> dict[str, list[Path]]:
    """By the pattern of their names. Files that share none, like "before" and "after", are one."""
    stems = list(map(stem, relative_names(files)))
    members = {name: set(group) for name, group in families(stems).items()}
    groups = {
        name: [file for file, own in zip(files, stems, strict=True) if own in group]
        for name, group in members.items()
    }
    if len(groups) < len(files):
        return groups
    frames = [file for file in files if not NO_FRAME.search(file.stem)] or files
    return {"all": frames}


def readable_files(folder: Path, pattern: str = "*") -> dict[Path, str]:
    """With their formats. Of a pair of header and data, only the data are listed."""
    results = _results_in(folder)
    visible = (f for f in folder.glob(pattern) if f.name[0] != "." and f.name not in results)
    files = (f for f in visible if f.is_file() and not f.name.lower().endswith(SIDECARS))
    return {f: kind for f in sorted(files, key=natural_order) if (kind := format_of(f))}


def _results_in(folder: Path) -> list[str]:
    """What an earlier run wrote beside its input."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads((folder / RECORD).read_bytes())["files"])
    return []
