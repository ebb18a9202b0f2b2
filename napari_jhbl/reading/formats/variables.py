"""Picks the data and their mask from a file of named arrays."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import MIN_SIDE
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.stored import Stored, check_size, choose

KSPACE_NAME = re.compile(r"k[-_ ]?(space|data|sp\b)|^k$", re.I)
MASK_NAME = re.compile(r"^(sampling[-_]?|us[-_]?)?mask$|^pattern$", re.I)
SIDE_DATA_NAME = re.compile(r"mask|sens|maps?$|noise|truth|reconstruction|traj", re.I)


def pick(
    shapes: Mapping[str, tuple[int, ...]], describe: Callable[[str], Stored], reading: Reading
) -> Stored:
    """`describe` is called for the chosen variable and for its mask."""
    arrays = [name for name, shape in shapes.items() if math.prod(shape) >= MIN_SIDE]
    images = [name for name in arrays if sum(side > 1 for side in shapes[name]) >= 2]
    large = [n for n in images if math.prod(shapes[n]) >= MIN_SIDE**3] or images or arrays
    main = [name for name in large if not SIDE_DATA_NAME.search(_last(name))] or large
    named = [name for name in main if KSPACE_NAME.search(_last(name))]
    name = choose(arrays, named or main, reading, "variable")
    stored = replace(describe(name), variable=name)
    if KSPACE_NAME.search(_last(name)):
        stored = replace(stored, content="kspace")
    masks = [other for other in shapes if MASK_NAME.match(_last(other)) and other != name]
    if len(masks) != 1 or (stored.content is None and stored.dtype.kind != "c"):
        return stored
    return replace(stored, mask=whole(describe(masks[0]), reading))


def whole(stored: Stored, reading: Reading) -> np.ndarray:
    check_size(stored.shape, stored.dtype, reading)
    return np.asarray(stored.fetch((slice(None),) * len(stored.shape)))


def _last(name: str) -> str:
    return re.split("[/.]", name)[-1]
