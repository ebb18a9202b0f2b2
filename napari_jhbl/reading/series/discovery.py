"""Tells a folder that is one sequence from a folder of many."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import format_of, is_zarr, load_together
from napari_jhbl.reading.frames.joining import stem
from napari_jhbl.reading.frames.part import Part
from napari_jhbl.reading.helper_process import safely
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.patterns import NO_FRAME, families, natural_order, subjects
from napari_jhbl.reading.series.folder import open_part
from napari_jhbl.reading.series.listing import (
    file_families,
    frame_files,
    is_part_of_sequence,
    readable_files,
)
from napari_jhbl.reading.series.products import without_side_files
from napari_jhbl.reading.series.zipped import archives_in
from napari_jhbl.saving.digests import RECORD
from napari_jhbl.saving.picture import MAPS

DEEPEST = 4


def sequences(path: Path, reading: Reading) -> list[list[Path]]:
    """The inputs that a path holds. A folder that is one sequence is given as the folder."""
    if path.suffix == ".hdr" and path.with_suffix(".cfl").exists():
        path = path.with_suffix(".cfl")
    return list(_sequences(path, reading, DEEPEST)) or [[path]]


def series_of(path: Path) -> list[Path]:
    """The files beside a DICOM file that are of its series. Any other file stands alone."""
    if format_of(path) != "mri.dicom":
        return [path]
    files = [file for file, kind in readable_files(path.parent).items() if kind == "mri.dicom"]
    return next((series for series in _dicom_series(files, Reading()) if path in series), [path])


def _sequences(path: Path, reading: Reading, depth: int) -> Iterator[list[Path]]:
    if depth < DEEPEST and (path / RECORD).exists() and _only_results(path):
        return
    if not path.is_dir() or is_zarr(path):
        yield [path]
        return
    children = sorted(filter(Path.is_dir, path.glob("[!.]*")), key=natural_order)
    files = without_side_files(list(readable_files(path)))
    if len(zipped := archives_in(path)) > len(files):
        products = len(zipped) > 1 and all(is_dated(archive.name) for archive in zipped)
        yield from [[path]] if products else ([archive] for archive in zipped)
        files = []
    if not (files or zipped) and len(children) > 1 and all(map(is_part_of_sequence, children)):
        files = without_side_files(frame_files(path))
        if len(_grouped(files, reading)) == 1 and format_of(files[0]) != "mri.dicom":
            yield [path]
            return
        files = []
    groups = _grouped(files, reading)
    whole = len(groups) == 1 and len(groups[0]) > 1 and set(groups[0]) <= set(frame_files(path))
    yield from [[path]] if whole else groups
    for child in children if depth else ():
        yield from _sequences(child, reading, depth - 1)


def _only_results(folder: Path) -> bool:
    """A record of version 1 does not list its files, which are named after their maps."""
    return all(file.stem.split("_")[0] in MAPS for file in readable_files(folder))


def _grouped(files: list[Path], reading: Reading) -> list[list[Path]]:
    dicom = [file for file in files if format_of(file) == "mri.dicom"]
    others = sorted(set(files) - set(dicom), key=natural_order)
    try:
        groups = safely(others, _by_content, others, reading) if others else []
    except InputError:  # one of them crashed its library, and its own job will say which
        groups = [[file] for file in others]
    return [*_dicom_series(dicom, reading), *groups]


def _dicom_series(files: list[Path], reading: Reading) -> list[list[Path]]:
    if len(files) < 2 or reading.variable:
        return [files] if files else []
    from napari_jhbl.reading.formats.mri.dicom import by_series

    with suppress(InputError):  # its job will name the damaged file
        series = by_series(files, reading).values()
        return [list(dict.fromkeys(image.path for image in images)) for images in series]
    return [files]


def _by_content(files: list[Path], reading: Reading) -> list[list[Path]]:
    """Files that hold a sequence each stand alone. The others are frames, by name and place."""
    parts = {file: _part(file, reading) for file in files}
    frames = {file: part for file, part in parts.items() if part and _is_frame(part)}
    groups = _frame_groups(frames)
    rest = [file for file in files if file not in frames]
    if _join_themselves(rest, reading):
        return [*groups, rest]
    for file in rest:
        # A damaged frame fails its sequence, which must not run without it.
        kin = (
            g
            for g in groups
            if len(g) > 1 and len(families([stem(f.name) for f in (*g, file)])) == 1
        )
        if group := None if parts[file] else next(kin, None):
            group.append(file)
        else:
            groups.append([file])
    return sorted((sorted(g, key=natural_order) for g in groups), key=lambda g: natural_order(g[0]))


def _part(file: Path, reading: Reading) -> Part | None:
    with suppress(InputError):
        return open_part(file, file.name, reading)
    return None


def _is_frame(part: Part) -> bool:
    layout = part.layout
    scan = layout.content == "kspace" and (part.stored.content or layout.size("c") > 1)
    return layout.size("t") == 1 and not scan


def _frame_groups(frames: dict[Path, Part]) -> list[list[Path]]:
    alone = [[file] for file in frames if _stands_alone(file, frames[file])]
    files = [file for file in frames if [file] not in alone]
    named = file_families(files).values() if files else []
    own = (group for members in named for group in _by_subject(members))
    groups = [group for members in own for group in _by_place(members, frames)]
    if any(len(group) > 1 for group in groups):  # a mask or a screenshot beside frames is no job
        groups = [g for g in groups if len(g) > 1 or frames[g[0]].stored.geometry.transform]
    return alone + ([group for group in groups if not NO_FRAME.search(group[0].stem)] or groups)


def _by_subject(files: list[Path]) -> list[list[Path]]:
    whose = subjects([stem(file.name) for file in files])
    return [
        [f for f, its in zip(files, whose, strict=True) if its == one]
        for one in dict.fromkeys(whose)
    ]


def _stands_alone(file: Path, part: Part) -> bool:
    """A volume, or a map with bands that have no names, is a frame only if it is dated."""
    layout, stored = part.layout, part.stored
    bands = stored.geometry.transform and layout.size("c") > 1 and not any(stored.labels)
    return bool(bands or layout.size("z") > 1) and not is_dated(file.name)


def _by_place(files: list[Path], parts: dict[Path, Part]) -> list[list[Path]]:
    """Off a map, files that share neither their size nor the pattern of their names part too."""
    if len(files) < 2 or not all(parts[file].stored.geometry.transform for file in files):
        named_alike = len(families([stem(file.name) for file in files])) == 1
        one_size = len({parts[file].size for file in files}) == 1
        return [files] if named_alike or one_size else [[file] for file in files]
    from napari_jhbl.reading.frames.map_grid import by_place

    places = by_place([parts[file] for file in files])
    return [[file for file in files if parts[file] in place] for place in places]


def _join_themselves(files: list[Path], reading: Reading) -> bool:
    """As radar apertures and the files of one OME-TIFF do. MR scans are each a job."""
    with suppress(Exception):
        joined = load_together(files, reading) if len(files) > 1 else None
        return bool(joined and (joined.content == "images" or joined.noise == "speckle"))
    return False
