"""A sequence with one file for each frame."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.formats import format_of, is_zarr, load_file, load_together
from napari_jhbl.reading.formats.unread import refuse_unread
from napari_jhbl.reading.frames.joining import as_part, by_labels, join_parts, stem
from napari_jhbl.reading.frames.part import Part, for_one_part
from napari_jhbl.reading.meaning.stored import Stored, choose, naming
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.patterns import (
    NO_FRAME,
    families,
    in_natural_order,
    natural_order,
)
from napari_jhbl.reading.names.polarisations import polarisation

# If a folder holds no DICOM, the kind with the most files is the sequence; of equals, the first.
PREFERENCE = (
    "pictures.tiff",
    "mri.nifti",
    "arrays.npy",
    "arrays.matlab",
    "mri.bart",
    "arrays.hdf5",
    "radar.sicd",
    "mri.siemens",
)
SIDECARS = (".hdr", ".hdr.gz", ".ovr", ".msk", "dicomdir")
DEEPEST_DICOM = 5
RECORD = "run.json"


def load_paths(paths: list[Path], reading: Reading) -> Stored:
    """One file, a folder, or the files of one sequence."""
    path = paths[0]
    if len(paths) > 1:
        return load_files(paths, reading)
    if path.is_dir() and not is_zarr(path):
        return _load_folder(path, reading)
    return by_labels(path.name, load_file(path, reading), reading)


def _load_folder(path: Path, reading: Reading) -> Stored:
    files = frame_files(path)
    if not files:
        for file in sorted(path.glob("[!.]*"))[:100]:
            with naming(file):
                refuse_unread(file, b"", by_name=True)
        deeper = any(readable_files(path, "*/*"))
        remedy = " Open one of the folders in it, or all with `jhbl batch`." if deeper else ""
        raise InputError(f"the folder holds no images.{remedy}")
    if format_of(files[0]) == "mri.dicom":
        return load_files(files, reading)
    groups = file_families(files)
    name = next(iter(groups))
    if reading.variable in groups:
        name, reading = reading.variable, reading.model_copy(update={"variable": None})
    elif len(largest := [n for n in groups if len(groups[n]) == len(groups[name])]) > 1:
        wanted = [n for n in largest if not NO_FRAME.search(n.replace("N", "0"))] or largest
        name = choose(groups, wanted, reading.model_copy(update={"variable": None}), "set of files")
    stored, taken = load_files(groups[name], reading), set(groups[name])
    if not (others := [file.name for file in files if file not in taken]):
        return stored
    note = f"Passed over, since they are not named like the frames: {listing(others)}."
    rivals = [other for other in groups if other != name and len(groups[other]) > 1]
    note += (
        f" Set variable={rivals[0]} for those like {groups[rivals[0]][0].name}." if rivals else ""
    )
    return stored.noting(note)


def load_files(files: list[Path], reading: Reading) -> Stored:
    """Numbered files go in natural order, since a shell puts 10 before 2. Others stay as given."""
    if len(files) == 1:
        return load_paths(files, reading)
    names = dict(zip(files, relative_names(files), strict=True))
    numbered = all(any(map(str.isdigit, stem(name))) for name in names.values())
    if numbered and len({file.parent for file in files}) == 1:
        files = in_natural_order(files)
    if joined := load_together(files, reading):
        return joined
    return join_parts([open_part(file, names[file], reading) for file in files], reading)


def open_part(file: Path, name: str, reading: Reading) -> Part:
    with naming(name):
        stored = load_file(file, for_one_part(reading))
    return as_part(name, replace(stored, variable=None), reading)


def relative_names(files: Sequence[Path]) -> list[str]:
    """With as much of their folders as differs, since the date may stand there."""
    folders = [os.path.normpath(file.absolute().parent) for file in files]
    root = os.path.commonpath(folders) if len({Path(f).anchor for f in folders}) == 1 else ""
    return [
        (Path(folder.removeprefix(root).lstrip(os.sep)) / file.name).as_posix()
        for folder, file in zip(folders, files, strict=True)
    ]


def frame_files(folder: Path) -> list[Path]:
    """The files of the folder's main kind. Scanners export a tree, and SAR products come in a
    folder for each date or polarisation."""
    kinds = readable_files(folder)
    children = [] if kinds else sorted(filter(Path.is_dir, folder.glob("[!.]*")))
    for child in filter(is_part_of_sequence, children):
        kinds |= readable_files(child)
    for depth in range(1, DEEPEST_DICOM):
        deeper = {} if kinds else readable_files(folder, "*/" * depth + "*")
        kinds = kinds or {file: kind for file, kind in deeper.items() if kind == "mri.dicom"}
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
    return is_dated(folder.name) or polarisation(folder.name) == folder.name.upper()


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


def holds_dicom(folder: Path) -> bool:
    return any(format_of(file) == "mri.dicom" for file in frame_files(folder)[:1])


def _results_in(folder: Path) -> list[str]:
    """What an earlier run wrote beside its input."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads((folder / RECORD).read_bytes())["files"])
    return []
