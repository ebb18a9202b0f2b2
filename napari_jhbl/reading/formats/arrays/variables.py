"""Picks the data from a file of named arrays, or hands the file to the reader of its layout."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from napari_jhbl.model.checks import MIN_SIDE
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.arrays.cubes import as_channels, polarised, with_what_lies_beside
from napari_jhbl.reading.frames.joining import as_part, join_parts
from napari_jhbl.reading.meaning.axis_evidence import COIL_MAPS, REFERENCE, TIMES
from napari_jhbl.reading.meaning.container import Container, last_name
from napari_jhbl.reading.meaning.stored import (
    Stored,
    as_complex,
    choose,
    first_axis_last,
    naming,
    stack,
    whole,
)
from napari_jhbl.reading.names.patterns import families, natural_order
from napari_jhbl.reading.names.polarisations import polarisations

KSPACE_NAME = re.compile(r"k[-_ ]?(space|data|sp\b)|^k$|^ksp(_|$)", re.I)
MASK_NAME = re.compile(
    r"^(sampling[-_]?|us[-_]?|k_?)?mask(_?r?\d+x?)?$|^samp(ling)?$|^(samp\w*)?pattern$", re.I
)
SIDE_DATA_NAME = re.compile(
    r"mask|maps?$|noise|truth|reconstruction|traj|^(lat|lon)(g?itude)?$|_bnds$"
    r"|angle$|incidence|^ls_map$|layover|(?<![a-z])ratio$",
    re.I,
)
# The names of a real part, and what stands there in the name of the imaginary one.
PARTS = {"real": "imag", "Real": "Imag", "re": "im", "Re": "Im", "r": "i"}
REAL_PART = re.compile(r"(?<![a-z])(real|re)(?![a-z])|(Real|Re)(?![a-z])|(?<=_)r$")

# Layouts within such files. module: a pattern that one of the file's names must match.
# Each has `load(files: list[Container], reading) -> Stored | None`; None means "not mine".
DIALECTS = {
    "arrays.measurements": r"^jhbl$",
    "mri.mrd": r"(^|/)xml$",
    "mri.fastmri": r"^(ismrmrd_header|reconstruction_rss|reconstruction_esc|acquisition)$",
    "radar.nisar": r"^science/[LS]SAR/",
    "radar.phase_history": r"(^|[./])(fp|phdata|freq)$",
    "mri.trajectories": r"",
}


def load_container(file: Container, reading: Reading) -> Stored:
    file = replace(file, arrays=_with_parts_joined(dict(file.arrays)))
    return _first_dialect(_dialects(file), [file], reading) or pick(file, reading)


def load_dialect(
    paths: list[Path], contents: Callable[[Path, Reading], Container], reading: Reading
) -> Stored | None:
    """Several files as one sequence, if they are in a layout that joins them."""
    files = []
    for path in paths:
        with naming(path):
            files.append(contents(path, reading))
    return _first_dialect(_dialects(files[0]), files, reading)


def pick(file: Container, reading: Reading) -> Stored:
    """The variable that holds the data, with what the others say of it."""
    arrays = dict(file.arrays)
    names = [name for name, array in arrays.items() if math.prod(array.shape) >= MIN_SIDE]
    plausible = _plausible(names, arrays)
    if reading.variable is None and _are_frames(plausible, arrays):
        ordered = sorted(plausible, key=natural_order)
        parts = [as_part(name, arrays[name], reading) for name in ordered]
        return join_parts(parts, reading).noting("Each variable is a frame; set variable for one.")
    kinds = {} if reading.variable else polarised(plausible, arrays)
    channels = {kind: _described(file, name, reading) for kind, name in kinds.items()}
    if channels and (stored := as_channels(channels, reading)):
        return stored
    return _described(file, choose(names, plausible, reading, "variable"), reading)


def _described(file: Container, name: str, reading: Reading) -> Stored:
    arrays = dict(file.arrays)
    stored = arrays.pop(name)
    stored = replace(
        stored, variable=name, beside=arrays, axes=stored.axes or _spelled(name, stored)
    )
    stored = with_what_lies_beside(stored, name, file)
    if KSPACE_NAME.search(last_name(name)):
        stored = replace(stored, content="kspace")
    masks = [other for other in arrays if MASK_NAME.match(last_name(other))]
    kspace = "kspace" in (stored.content, reading.content) or stored.dtype.kind == "c"
    return (
        replace(stored, mask=whole(arrays[masks[0]], reading))
        if len(masks) == 1 and kspace
        else stored
    )


def as_series(cells: Sequence[Stored | None]) -> Stored | None:
    """MATLAB cells of one shape, along a new last axis."""
    found = [cell for cell in cells if cell]
    if not found or len(found) < len(cells) or len({cell.shape for cell in found}) > 1:
        return None
    dtype = np.result_type(*(cell.dtype for cell in found))
    shape = found[0].shape
    axes = "tyx" if len(shape) == 2 and min(shape) > 1 and dtype.kind != "c" else None
    fetches = [cell.fetch for cell in found]
    return first_axis_last(stack(fetches, shape, dtype=dtype, axes=axes, column_major=True))


def _dialects(file: Container) -> list[str]:
    return [m for m, mark in DIALECTS.items() if any(re.search(mark, n) for n in file.names)]


def _first_dialect(modules: list[str], files: list[Container], reading: Reading) -> Stored | None:
    for module in modules:
        if stored := import_module(f"napari_jhbl.reading.formats.{module}").load(files, reading):
            return stored
    return None


def _plausible(names: list[str], arrays: dict[str, Stored]) -> list[str]:
    """The largest first. Each test narrows the list, unless it would leave nothing."""
    times = [n for n in arrays if TIMES.match(last_name(n))]
    counts = {size for n in times if (size := math.prod(arrays[n].shape)) > 1}
    tests: list[Callable[[str], object]] = [
        lambda name: sum(side > 1 for side in arrays[name].shape) >= 2,
        lambda name: math.prod(arrays[name].shape) >= MIN_SIDE**3,
        lambda name: (
            not any(p.search(last_name(name)) for p in (SIDE_DATA_NAME, COIL_MAPS, REFERENCE))
        ),
        lambda name: not re.search("meta_?data|header", name, re.I),
        lambda name: KSPACE_NAME.search(last_name(name)),
        lambda name: len(arrays[name].shape) > 2 and counts & set(arrays[name].shape),
    ]
    for test in tests:
        names = list(filter(test, names)) or names
    return sorted(names, key=lambda name: -math.prod(arrays[name].shape))


def _are_frames(names: list[str], arrays: dict[str, Stored]) -> bool:
    """Whether they are single images of one size, numbered or dated alike."""
    shapes = {arrays[name].shape for name in names}
    if len(names) < 2 or len(shapes) > 1 or len(shapes.pop()) != 2:
        return False
    kspace = any(KSPACE_NAME.search(last_name(name)) for name in names)
    by_polarisation = len(set(polarisations(names))) == len(names)
    return len(families(names)) == 1 and not kspace and not by_polarisation


def _with_parts_joined(arrays: dict[str, Stored]) -> dict[str, Stored]:
    """kspace_real and kspace_imag count as one complex variable."""
    for name in [name for name in arrays if REAL_PART.search(name)]:
        other = REAL_PART.sub(lambda part: PARTS[part[0]], name)
        if other in arrays and (real := arrays[name]).shape == arrays[other].shape:
            parts = stack([real.fetch, arrays[other].fetch], real.shape, dtype=real.dtype)
            joined = replace(as_complex(parts, 0), column_major=real.column_major)
            del arrays[name], arrays[other]
            arrays[REAL_PART.sub("", name).strip("_./") or "complex"] = joined
    return arrays


def _spelled(name: str, stored: Stored) -> str | None:
    """The axes in a name like kspace_xyct. The first of x and y is the rows, as in the array."""
    word = name.lower().rpartition("_")[2]
    if len(set(word)) == len(word) == len(stored.shape) and {"x", "y"} <= set(word) <= set("xytcz"):
        return re.sub("[xy]", "{}", word).format("y", "x")
    return None
