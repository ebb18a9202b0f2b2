"""Picks the data and their mask from a file of named arrays."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from napari_jhbl.model.data import MIN_SIDE
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.container import Container
from napari_jhbl.reading.stored import Stored, choose, naming, whole

KSPACE_NAME = re.compile(r"k[-_ ]?(space|data|sp\b)|^k$", re.I)
MASK_NAME = re.compile(r"^(sampling[-_]?|us[-_]?)?mask$|^pattern$", re.I)
SIDE_DATA_NAME = re.compile(r"mask|sens|maps?$|noise|truth|reconstruction|traj", re.I)


# Layouts within such files. module: a pattern that one of the file's names must match.
# Each has `load(files: list[Container], reading) -> Stored | None`; None means "not mine".
DIALECTS = {
    "saved": r"^jhbl$",
    "mrd": r"(^|/)xml$",
    "fastmri": r"^(ismrmrd_header|reconstruction_rss|reconstruction_esc|acquisition)$",
    "nisar": r"^science/[LS]SAR/",
    "phase_history": r"(^|[./])(fp|phdata|freq)$",
    "trajectories": r"",
}


def load_container(file: Container, reading: Reading) -> Stored:
    return _first_dialect(_dialects(file), [file], reading) or pick(file, reading)


def load_dialect(
    paths: list[Path], contents: Callable[[Path, Reading], Container], reading: Reading
) -> Stored | None:
    """Several files as one sequence, if they are in a dialect that joins them."""
    files = []
    for path in paths:
        with naming(path):
            files.append(contents(path, reading))
    return _first_dialect(_dialects(files[0]), files, reading)


def _dialects(file: Container) -> list[str]:
    return [m for m, mark in DIALECTS.items() if any(re.search(mark, n) for n in file.names)]


def _first_dialect(modules: list[str], files: list[Container], reading: Reading) -> Stored | None:
    for name in (f"{__package__}.{module}" for module in modules):
        load = find_spec(name) and getattr(import_module(name), "load", None)
        if load and (stored := load(files, reading)):
            return stored
    return None


def pick(file: Container, reading: Reading) -> Stored:
    """The variable that holds the data, with its mask."""
    shapes = {name: array.shape for name, array in file.arrays.items()}
    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= MIN_SIDE]
    images = [name for name in arrays if sum(side > 1 for side in shapes[name]) >= 2]
    large = [n for n in images if math.prod(shapes[n]) >= MIN_SIDE**3] or images or arrays
    main = [name for name in large if not SIDE_DATA_NAME.search(_last(name))] or large
    named = [name for name in main if KSPACE_NAME.search(_last(name))]
    name = choose(arrays, named or main, reading, "variable")
    stored = replace(file.arrays[name], variable=name)
    if KSPACE_NAME.search(_last(name)):
        stored = replace(stored, content="kspace")
    masks = [other for other in shapes if MASK_NAME.match(_last(other)) and other != name]
    if len(masks) != 1 or (stored.content is None and stored.dtype.kind != "c"):
        return stored
    mask = whole(file.arrays[masks[0]], reading)
    has_coils = len(stored.shape) == 4 and mask.shape == stored.shape[:1] + stored.shape[2:]
    return replace(stored, mask=mask, axes="tcyx" if has_coils else stored.axes)


def _last(name: str) -> str:
    return re.split("[/.]", name)[-1]
