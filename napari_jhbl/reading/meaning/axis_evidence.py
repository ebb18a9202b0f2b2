"""What a file's values and its other arrays say of the axes that it leaves unnamed."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.container import last_name
from napari_jhbl.reading.meaning.stored import (
    Stored,
    check_size,
    whole,
)

COIL_MAPS = re.compile(r"sens|^b1|csm|s_?maps?$|^maps?$|coil_?maps?|^mps$", re.I)
REFERENCE = re.compile(r"acs|calib|ref_?scan|^(k_?)?ref$", re.I)  # a scan for the coil maps
COUNTS = {
    "t": re.compile(r"^(n|num|no)_?(t|fr|frames?|phases?|dyn(amics)?|times?)$", re.I),
    "c": re.compile(r"^(n|num|no)_?(c|ch|coils?|channels?)$", re.I),
    "z": re.compile(r"^(n|num|no)_?(z|sl|slices?)$", re.I),
}
TIMES = re.compile(r"^(t|(frame_?|trigger_?)?times?|timestamps?|dates?)$", re.I)
ONE_COIL = re.compile(r"single(?!_?(slice|frame|shot|prec))", re.I)
MOST_COILS, MOST_COLOURS = 128, 4
PEAKED = 15  # times the mean energy; speckle alone stays below it
PLANES_COMPARED, STEPS_COMPARED = 32, 4
LARGEST_KSPACE = 2**24  # samples of one plane

# Against a weight of 1 for each axis that stands where habit puts it.
HINTED, ALIKE, SHOWN, STATED, RULED_OUT = 1.5, 2.5, 3, 5, -20


@dataclass(frozen=True)
class Clue:
    position: int
    letter: str
    weight: float
    reason: str


def clues(stored: Stored, axes: str, reading: Reading, kspace: bool) -> Iterator[Clue]:
    """`axes` has the image's rows and columns named."""
    unnamed = [position for position, axis in enumerate(axes) if axis == UNNAMED]
    for letter, lengths, reason in _lengths_beside(stored, axes, reading, kspace):
        if len(fitting := [p for p in unnamed if stored.shape[p] in lengths]) == 1:
            yield Clue(fitting[0], letter, STATED, reason)
    if len(unnamed) > 1 and plane_size(stored, axes) <= LARGEST_KSPACE:
        steps = {p: _step(planes(stored, axes, p, STEPS_COMPARED, reading)) for p in unnamed}
        steadiest, *others = sorted(steps, key=steps.__getitem__)
        if stored.shape[steadiest] > MOST_COLOURS and 0 < steps[steadiest] < steps[others[0]] / 2:
            yield Clue(steadiest, "t", ALIKE, "its frames are more alike than the rest")
    if not kspace:
        return
    if ONE_COIL.search(stored.variable or ""):
        yield from (Clue(position, "c", RULED_OUT, "") for position in unnamed)
    if len(unnamed) > 1 and len(lacking := _not_in_mask(stored, unnamed)) == 1:
        yield Clue(lacking[0], "c", SHOWN, "the mask has no such axis")
    for position in unnamed:
        values = planes(stored, axes, position, PLANES_COMPARED, reading)
        if _sampling_varies(stored, axes, position, values, reading):
            yield Clue(position, "c", RULED_OUT, "")
            yield Clue(position, "t", HINTED, "the sampling differs from frame to frame")
        elif (likeness := _coarse_likeness(values)) is None:
            continue
        elif stored.shape[position] <= MOST_COILS and max(likeness) < 0.9:
            yield Clue(position, "c", SHOWN, "the coils share a mask but not their coarse image")
        elif likeness[0] > 0.95 and len(unnamed) == 1:
            yield Clue(position, "t", ALIKE, "its frames share their coarse image, as coils do not")


def image_sides(stored: Stored) -> list[tuple[int, ...]]:
    """Shapes in which the image's two sides stand together: the mask's and the coil maps'."""
    shapes = [a.shape for name, a in stored.beside.items() if COIL_MAPS.search(last_name(name))]
    return shapes + ([] if stored.mask is None else [stored.mask.shape])


def planes(stored: Stored, axes: str, along: int, count: int, reading: Reading) -> np.ndarray:
    """(n, H, W): the first few along one axis, at the middle of the others."""
    index = tuple(
        slice(0, min(n, count)) if p == along else slice(None) if axes[p] in "yx" else n // 2
        for p, n in enumerate(stored.shape)
    )
    kept = [p for p, i in enumerate(index) if isinstance(i, slice)]
    sides = [min(stored.shape[p], count) if p == along else stored.shape[p] for p in kept]
    check_size(sides, stored.dtype, reading)
    values = np.asarray(stored.fetch(index))
    values = np.moveaxis(values, kept.index(along), 0) if along in kept else values[None]
    return values if "y" in axes else values[:, None]


def _step(values: np.ndarray) -> float:
    """How much neighbouring planes differ in size where both are measured, as a share of it."""
    sizes = np.nan_to_num(np.abs(values.astype(complex)), posinf=0)
    both = (sizes[1:] > 0) & (sizes[:-1] > 0)
    later, earlier = (x[both] / (sizes.max() or 1) for x in (sizes[1:], sizes[:-1]))
    return float(np.linalg.norm(later - earlier) / (np.linalg.norm(later + earlier) or 1))


def plane_size(stored: Stored, axes: str) -> int:
    return math.prod(n for n, axis in zip(stored.shape, axes, strict=True) if axis in "yx")


def _lengths_beside(
    stored: Stored, axes: str, reading: Reading, kspace: bool
) -> Iterator[tuple[str, list[int], str]]:
    image = [n for n, axis in zip(stored.shape, axes, strict=True) if axis in "yx"]
    for path, array in stored.beside.items():
        name, size = last_name(path), math.prod(array.shape)
        if kspace and COIL_MAPS.search(name) and len(array.shape) > 2:
            yield "c", [n for n in array.shape if n not in image], f"{path} holds coil maps"
        elif TIMES.match(name) and size in array.shape and size > 1:
            yield "t", [size], f"{path} holds as many times"
        elif size == 1:
            for letter in (letter for letter, words in COUNTS.items() if words.match(name)):
                yield letter, [whole(array, reading).item()], f"{path} says so"


def _not_in_mask(stored: Stored, unnamed: list[int]) -> list[int]:
    """The axes without which the data have the mask's shape."""
    if stored.mask is None:
        return []
    sides = [n for n in stored.mask.shape if n > 1]
    return [
        position
        for position in unnamed
        if sides == [n for p, n in enumerate(stored.shape) if n > 1 and p != position]
    ]


def _sampling_varies(
    stored: Stored, axes: str, position: int, values: np.ndarray, reading: Reading
) -> bool:
    measured, mask = values != 0, stored.mask
    if mask is not None and mask.ndim == len(axes):
        with suppress(ValueError):  # a mask that does not fit is refused later
            spread = Stored.of(np.broadcast_to(mask, stored.shape))
            measured = planes(spread, axes, position, len(values), reading) != 0
    # A dead coil has no samples at all, and whole numbers are zero here and there by chance.
    alive = measured[measured.any(axis=(1, 2))]
    return len(alive) > 1 and bool((alive != alive[0]).mean() > 0.02)


def _coarse_likeness(kspace: np.ndarray) -> tuple[float, float] | None:
    """Of neighbouring planes, and of all but for their phases. Both are 1 for equal ones."""
    if kspace.shape[1] == 1:
        return None
    samples = np.nan_to_num(kspace.reshape(len(kspace), -1))
    energy = np.sum(np.abs(samples.astype(complex)) ** 2, axis=0)
    if not energy.any() or energy.max() < PEAKED * energy[energy > 0].mean():
        return None  # radar echoes have no peak, and their speckle is new in each frame
    strongest = samples[:, np.argsort(energy)[-256:]].astype(complex)
    unit = strongest / (np.linalg.norm(strongest, axis=1, keepdims=True) + 1e-300)
    neighbours = np.median(np.real(np.sum(unit[1:] * unit[:-1].conj(), axis=1)))
    common_share = np.linalg.norm(unit, 2) ** 2 / len(unit)
    return float(neighbours), float(common_share)
