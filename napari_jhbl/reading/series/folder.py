"""Opens what the user names: a file, a folder, an archive, or the files of one sequence."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.formats import format_of, is_zarr, load_file, load_together
from napari_jhbl.reading.formats.archives import is_archive
from napari_jhbl.reading.formats.unread import refuse_unread
from napari_jhbl.reading.frames.joining import as_part, by_labels, join_parts, stem
from napari_jhbl.reading.frames.part import Part, for_one_part
from napari_jhbl.reading.meaning.layover import masked
from napari_jhbl.reading.meaning.stored import Stored, choose, naming
from napari_jhbl.reading.names.patterns import NO_FRAME, in_natural_order, natural_order
from napari_jhbl.reading.series.listing import (
    dated_stores,
    file_families,
    frame_files,
    readable_files,
    relative_names,
    sorted_by_year,
)
from napari_jhbl.reading.series.products import Mask, masks_beside, without_side_files
from napari_jhbl.reading.series.zipped import (
    archives_in,
    frames_in,
    rasters_in_place,
    still_packed,
    unpacked_folder,
)


def load_paths(paths: list[Path], reading: Reading) -> Stored:
    path = paths[0]
    if len(paths) > 1:
        if any(is_archive(path) or _is_folder(path) for path in paths):
            return _load_main_family(frames_in(paths, reading), reading)
        return load_files(without_side_files(paths), reading)
    if is_archive(path):
        if rasters := rasters_in_place(path, reading):
            return _load_main_family(rasters, reading)
        return load_paths([unpacked_folder(path, reading)], reading)
    if _is_folder(path):
        return _load_folder(path, reading)
    stored = load_file(path, reading)
    masks = masks_beside(paths, reading).get(path, ())
    return by_labels(path.name, _with_masks(stored, masks, reading), reading)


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
    masks = masks_beside(files, reading)
    parts = [open_part(file, names[file], reading, masks.get(file, ())) for file in files]
    return join_parts(parts, reading)


def open_part(file: Path, name: str, reading: Reading, masks: Sequence[Mask] = ()) -> Part:
    with naming(name):
        stored = load_file(file, for_one_part(reading))
    return as_part(name, replace(_with_masks(stored, masks, reading), variable=None), reading)


def _with_masks(stored: Stored, masks: Sequence[Mask], reading: Reading) -> Stored:
    for file, name in masks:
        with naming(file):
            mask = load_file(file, Reading(size_limit_gb=reading.size_limit_gb))
        stored = masked(stored, mask, name)
    return stored


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _load_folder(path: Path, reading: Reading) -> Stored:
    files = frame_files(path) or sorted_by_year(path) or dated_stores(path)
    zipped = archives_in(path)
    if files and (products := still_packed(zipped, files)):
        return _load_main_family(files + frames_in(products, reading), reading)
    if len(zipped) > len(files):
        return load_paths(zipped, reading)
    if not files:
        for file in sorted(path.glob("[!.]*"))[:100]:
            with naming(file):
                refuse_unread(file, b"", by_name=True)
        deeper = any(readable_files(path, "*/*"))
        remedy = " Open one of the folders in it, or all with `jhbl batch`." if deeper else ""
        raise InputError(f"the folder holds no images.{remedy}")
    return _load_main_family(files, reading)


def _load_main_family(files: list[Path], reading: Reading) -> Stored:
    """The largest set of files that are named alike, or the one that the user names."""
    if format_of(files[0]) == "mri.dicom":
        return load_files(files, reading)
    groups = file_families(files := without_side_files(files))
    name = next(iter(groups))
    if chosen := reading.variable in groups:
        name, reading = str(reading.variable), reading.model_copy(update={"variable": None})
    elif len(largest := [n for n in groups if len(groups[n]) == len(groups[name])]) > 1:
        wanted = [n for n in largest if not NO_FRAME.search(n.replace("N", "0"))] or largest
        name = choose(groups, wanted, reading.model_copy(update={"variable": None}), "set of files")
    stored = load_files(groups[name], reading)
    if not (stored.geometry.dates or stored.geometry.frame_times or reading.order):
        stored = stored.noting(*_on_unordered(groups[name], stored))
    return stored.noting(*_on_others(files, groups, name, chosen))


def _on_unordered(files: list[Path], stored: Stored) -> Iterator[str]:
    """Names without a number, a month or a word like "before" say nothing of time."""
    counted = any(len(natural_order(stem(name))) > 1 for name in relative_names(files))
    if len(files) > 1 and not counted and not stored.channels[1:]:
        yield warning(
            "Nothing gives the order of the files, so it is alphabetical. If that is wrong, number "
            "them, or list them in their order."
        )


def _on_others(
    files: list[Path], groups: dict[str, list[Path]], name: str, chosen: bool
) -> Iterator[str]:
    taken = set(groups[name])
    if not (others := [file.name for file in files if file not in taken]):
        return
    note = f"Passed over, since they are not named like the frames: {listing(others)}."
    if rivals := [other for other in groups if other != name and len(groups[other]) > 1]:
        note += f" Set variable={rivals[0]} for those like {groups[rivals[0]][0].name}."
    yield note if chosen or all(map(NO_FRAME.search, others)) else warning(note)
