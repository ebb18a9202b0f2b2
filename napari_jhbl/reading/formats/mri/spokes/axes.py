"""Which axes of an array and its trajectory are samples, spokes, frames, coils and slices."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, permutations
from typing import Literal

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.reading.formats.mri.spokes.scan import Spokes, in_plane, readout_length

WORDS = {"z": "slices", "t": "frames", "y": "spokes", "x": "samples", "c": "coils"}
ALIKE = 0.9  # neighbouring frames correlate more than this, and coils less


@dataclass(frozen=True)
class Paired:
    """`points` has the axes of `values`, some of length 1, and then the coordinates."""

    values: np.ndarray
    points: np.ndarray
    axes: str

    def size(self, axis: str) -> int:
        return self.values.shape[self.axes.index(axis)] if axis in self.axes else 1

    def spokes(self, number: int) -> Spokes:
        """Of one slice."""
        samples = self._arranged(self.values[..., None], number)[..., 0]
        points = self._arranged(self.points, number)[..., 0, :].astype(np.float32)
        points = np.broadcast_to(points, (*samples.shape[:3], points.shape[-1]))
        length = readout_length(np.nan_to_num(points[0, 0, :, :2])) or samples.shape[2]
        samples, points = (a.reshape(len(a), -1, length, a.shape[-1]) for a in (samples, points))
        return Spokes(samples, in_plane(points))

    def note(self, assumed: bool) -> str:
        named = zip(self.values.shape, self.axes, strict=True)
        listed = " × ".join(f"{n} {WORDS[axis]}" for n, axis in named)
        note = f"Axes{', assumed' if assumed else ''}: {listed} (axes={self.axes})."
        for axis in "cy" if assumed and "t" not in self.axes else "":
            if axis in self.axes:
                rival = self.axes.replace(axis, "t")
                return f"{note} If the {WORDS[axis]} are frames, set axes={rival}."
        return note

    def _arranged(self, array: np.ndarray, number: int) -> np.ndarray:
        absent = "".join(axis for axis in WORDS if axis not in self.axes)
        full = array.reshape(*[1] * len(absent), *array.shape)
        full = full.transpose(*[(absent + self.axes).index(axis) for axis in WORDS], -1)
        return full[min(number, len(full) - 1)]


def fits(shape: tuple[int, ...], points: np.ndarray, column_major: bool) -> bool:
    return any(True for _ in _alignments(_long(shape), points, column_major))


def pair(values: np.ndarray, points: np.ndarray, axes: str | None, column_major: bool) -> Paired:
    """`points` are real, with their coordinates on any axis, and must `fit`."""
    axes = axes and _checked(axes.lower().strip(), values.shape)
    values = values.squeeze()
    ways = list(_alignments(values.shape, points, column_major))
    if axes:
        ways = [way for way in ways if "c" not in axes or way.shape[axes.index("c")] == 1]
        if not ways:
            raise InputError(f"its trajectory changes along the axis that axes={axes} calls coils.")
        return Paired(values, ways[0], axes)
    likeness = [_likeness(values, axis) for axis in range(values.ndim)]
    # If there are as many coils as frames, the trajectory follows the axis that is more alike.
    points = max(ways, key=lambda way: sum(np.compress(np.array(way.shape[:-1]) > 1, likeness)))
    return Paired(values, points, _guess(np.nan_to_num(points[..., :2]), likeness))


def _long(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(n for n in shape if n > 1)


def _checked(axes: str, shape: tuple[int, ...]) -> str:
    if len(axes) == len(shape):
        axes = "".join(axis for axis, n in zip(axes, shape, strict=True) if n > 1)
    if not len(set(axes) & set(WORDS)) == len(axes) == len(_long(shape)) or "x" not in axes:
        raise InputError(
            f"axes={axes!r} does not fit its shape {shape}. Off the grid, the letters are "
            "x samples, y spokes, t time, c coil and z slice, none twice, and x among them."
        )
    return axes


def _alignments(
    shape: tuple[int, ...], points: np.ndarray, column_major: bool
) -> Iterator[np.ndarray]:
    """The ways to lay the points along axes of `shape`, for the first form in which they fit."""
    for form in _forms(shape, points.squeeze(), "F" if column_major else "C"):
        sides = form.shape[:-1]
        found = [
            places
            for places in permutations(range(len(shape)), len(sides))
            if tuple(shape[place] for place in places) == sides
        ]
        for places in [p for p in found if list(p) == sorted(p)] or found:
            spread = [n if axis in places else 1 for axis, n in enumerate(shape)]
            yield form.transpose(*np.argsort(places), -1).reshape(*spread, -1)
        if found:
            return


def _forms(
    shape: tuple[int, ...], points: np.ndarray, order: Literal["C", "F"]
) -> Iterator[np.ndarray]:
    """With the coordinates last. Either of data and points may string its spokes together."""
    ends = [0, points.ndim - 1] if order == "F" else [points.ndim - 1, 0]
    for axis in dict.fromkeys([*ends, *range(points.ndim)]) if points.ndim > 1 else ():
        if points.shape[axis] not in (2, 3):
            continue
        form = np.moveaxis(points, axis, -1)
        yield form
        for i, n in enumerate(form.shape[:-1]):
            if i < form.ndim - 2:
                yield form.reshape(*form.shape[:i], -1, *form.shape[i + 2 :], order=order)
            for parts in pairwise(shape):
                if parts[0] * parts[1] == n:
                    yield form.reshape(*form.shape[:i], *parts, *form.shape[i + 1 :], order=order)


def _likeness(values: np.ndarray, axis: int) -> float:
    """The correlation of the first few neighbours along an axis."""
    first = np.nan_to_num(np.moveaxis(values, axis, 0)[:9]).astype(complex)
    norms = np.linalg.norm(first[1:]) * np.linalg.norm(first[:-1])
    return float(np.vdot(first[1:], first[:-1]).real / (norms or 1))


def _is_one_readout(path: np.ndarray) -> bool:
    """Spokes that are strung together leap from one to the next, or run to and fro."""
    radius = np.linalg.norm(path, axis=-1)
    crossings = int(np.diff(radius > radius.max() / 2).sum())
    return readout_length(path) == len(path) and crossings <= 3


def _guess(points: np.ndarray, likeness: list[float]) -> str:
    sides, radius = points.shape[:-1], np.linalg.norm(points, axis=-1)
    shared = [axis for axis, n in enumerate(sides) if n > 1]
    # Spokes and arms are turned copies of one readout, along which alone the radius changes.
    change = {axis: radius.std(axis=axis).mean() for axis in shared}
    readout = max(shared, key=lambda a: (change[a] >= max(change.values()) / 2, sides[a]))
    path = np.moveaxis(points, readout, 0).reshape(sides[readout], -1, 2)[:, 0]
    shared.sort(key=lambda axis: (abs(axis - readout), -sides[axis]))
    letters = dict(zip(shared, "xytz" if _is_one_readout(path) else "xtz", strict=False))
    free = sorted((axis for axis, n in enumerate(sides) if n == 1), key=likeness.__getitem__)
    if free and ("t" in letters.values() or likeness[free[0]] < ALIKE or len(free) > 2):
        letters[free.pop(0)] = "c"
    unused = [axis for axis in "tzc" if axis not in letters.values()]
    letters.update(zip(reversed(free), unused, strict=False))
    if len(letters) < len(sides):
        raise InputError("it has more axes than samples, spokes, frames, coils and slices.")
    return "".join(letters[axis] for axis in range(len(sides)))
