"""Which axis of a stored array is time, slice, coil or colour."""

from dataclasses import dataclass, replace

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.stored import Index, Stored

WORDS = {"t": "time", "z": "slice", "c": "channel", "y": "rows", "x": "columns", "s": "colour"}
UNUSED = "_"  # an axis of length 1
LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
MOST_SIGNALS = 32
MOST_COILS = 128


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    axes: str
    assumed: bool
    chosen: dict[str, int]  # for each axis of which one element is read

    def size(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    def index(self, **ranges: slice) -> Index:
        whole = slice(None)
        return tuple(self.chosen.get(axis, ranges.get(axis, whole)) for axis in self.axes)

    def arrange(self, fetched: np.ndarray) -> np.ndarray:
        """What `index` fetched, as (time, coil, rows, columns)."""
        present = [axis for axis in self.axes if axis not in self.chosen]
        absent = [axis for axis in "tcyxs" if axis not in present]
        full = fetched.reshape(*fetched.shape, *[1] * len(absent))
        full = full.transpose([(present + absent).index(axis) for axis in "tcyxs"])
        grey = full[..., 0] if full.shape[-1] < 3 else luminance(full)
        return np.array(grey, grey.dtype.newbyteorder("="), order="C")

    def geometry(self, stored: Stored) -> Geometry:
        times = stored.geometry.frame_times
        fits = times is None or len(times) == self.size("t")
        return stored.geometry if fits else replace(stored.geometry, frame_times=None)

    def notes(self) -> list[str]:
        words = {**WORDS, "c": "channel" if "c" in self.chosen else "coil"}
        named = zip(self.shape, self.axes, strict=True)
        listed = " × ".join(f"{n} {words[axis]}" for n, axis in named if axis != UNUSED)
        notes = [f"Axes{', assumed' if self.assumed else ''}: {listed} (axes={self.axes})."]
        notes += [
            f"{WORDS[axis].capitalize()} {index} of 0–{self.size(axis) - 1} was read; "
            f"set {WORDS[axis]} for another."
            for axis, index in self.chosen.items()
            if self.size(axis) > 1
        ]
        if self.size("s") >= 3:
            notes.append("Colour was turned into luminance.")
        return notes


def luminance(colour: np.ndarray) -> np.ndarray:
    """Of RGB or RGBA on the last axis. Grey that is stored as colour keeps its values."""
    if (colour[..., :3] == colour[..., :1]).all():
        return colour[..., 0]
    return colour[..., :3] @ LUMINANCE


def lay_out(stored: Stored, reading: Reading, kspace: bool) -> Layout:
    if reading.axes:
        axes, assumed = _checked(reading.axes.lower().strip(), stored.shape), False
    elif stored.axes:
        axes, assumed = _name_the_rest(stored.axes, stored.shape)
    else:
        axes, assumed = _guess(stored, kspace), True
    layout = Layout(stored.shape, axes, assumed, {UNUSED: 0})
    layout.chosen["z"] = _within(reading.slice, layout.size("z") // 2, layout.size("z"), "slice")
    if not kspace:
        layout.chosen["c"] = _within(reading.channel, 0, layout.size("c"), "channel")
    return layout


def looks_like_coils(kspace: np.ndarray) -> bool:
    """Whether the "frames" of (frames, 1, H, W) data share a mask, but not their coarse image."""
    count = len(kspace)
    if not 2 <= count <= MOST_COILS or kspace.shape[2] == 1:
        return False
    samples = np.nan_to_num(kspace.reshape(count, -1))
    if ((samples != 0) != (samples[0] != 0)).mean() > 0.001:
        return False
    strongest = samples[:, np.argsort(np.abs(samples).sum(axis=0))[-256:]].astype(complex)
    unit = strongest / (np.linalg.norm(strongest, axis=1, keepdims=True) + 1e-300)
    neighbours = np.median(np.real(np.sum(unit[1:] * unit[:-1].conj(), axis=1)))
    common_share = np.linalg.norm(unit, 2) ** 2 / count
    return bool(neighbours < 0.9 and common_share < 0.9)


def _within(asked: int | None, default: int, size: int, noun: str) -> int:
    if asked is not None and asked >= size:
        raise InputError(f"it has no {noun} {asked}: they run from 0 to {size - 1}.")
    return default if asked is None else asked


def _checked(axes: str, shape: tuple[int, ...]) -> str:
    if len(axes) == sum(n > 1 for n in shape) != len(shape):
        axes = _with_unused(axes, shape)
    named = axes.replace(UNUSED, "")
    valid = len(axes) == len(shape) and "x" in axes and set(named) <= set(WORDS)
    if (
        not valid
        or len(set(named)) < len(named)
        or any(n > 1 for n, axis in zip(shape, axes, strict=True) if axis == UNUSED)
    ):
        raise InputError(
            f"axes={axes!r} does not fit its shape {shape}. Give each axis one of the letters "
            "t, z, c, y, x and s, none twice, and x among them."
        )
    if "s" in axes and shape[axes.index("s")] > 4:
        raise InputError("a colour axis (s) has at most four elements.")
    return axes


def _with_unused(axes: str, shape: tuple[int, ...]) -> str:
    letters = iter(axes)
    return "".join(next(letters) if n > 1 else UNUSED for n in shape)


def _name_the_rest(axes: str, shape: tuple[int, ...]) -> tuple[str, bool]:
    """The first axis that the file leaves unnamed is time."""
    named, assumed = list(axes), False
    for position, size in enumerate(shape):
        if named[position] == "?" and size > 1:
            free = [axis for axis in "tzc" if axis not in named]
            if not free:
                raise InputError(f"its shape {shape} has too many axes.")
            named[position], assumed = free[0], True
    return "".join(named).replace("?", UNUSED), assumed


def _guess(stored: Stored, kspace: bool) -> str:
    sides = [n for n in stored.shape if n > 1]
    colour = not kspace and stored.dtype.kind != "c" and _ends_in_colour(sides, stored)
    sides = sides[:-1] if colour else sides
    if len(sides) <= 2:
        few_rows = len(sides) == 2 and sides[0] <= min(MOST_SIGNALS, sides[1] // 4)
        few_columns = len(sides) == 2 and sides[1] <= min(MOST_SIGNALS, sides[0] // 4)
        signals = len(stored.shape) == 2 and (few_rows or few_columns)
        axes = ("tx" if few_rows else "xt") if signals else "yx"[2 - len(sides) :]
    elif len(sides) <= 5:
        others = (["t", "tc", "tzc"] if kspace else ["t", "tz", "tzc"])[len(sides) - 3]
        first = _image_comes_first(sides, stored.column_major)
        axes = "yx" + others[::-1] if first else others + "yx"
    else:
        raise InputError(f"its shape {stored.shape} has too many axes.")
    if not axes:
        raise InputError("it holds a single number.")
    return _with_unused(axes + "s" * colour, stored.shape)


def _ends_in_colour(sides: list[int], stored: Stored) -> bool:
    if len(sides) < 3 or sides[-1] not in (3, 4):
        return False
    # Three or four frames stored last are likelier than colour, unless they are bytes.
    return stored.dtype == np.uint8 or (len(sides) == 4 and not stored.column_major)


def _image_comes_first(sides: list[int], by_habit: bool) -> bool:
    first, last = sides[:2], sides[-2:]
    if (first[0] == first[1]) != (last[0] == last[1]) and min(*first, *last) >= 16:
        return first[0] == first[1]
    if max(min(first), min(last)) >= 2 * min(*first, *last):
        return min(first) > min(last)
    return by_habit
