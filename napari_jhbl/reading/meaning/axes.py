"""A stored array whose axes are named, and how to bring it into (time, coil, rows, columns)."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.meaning.stored import Index, Stored

WORDS = {
    "t": "time",
    "z": "slice",
    "c": "channel",
    "y": "rows",
    "x": "columns",
    "s": "colour",
    "r": "parts (real, imaginary)",
}
UNUSED = "_"  # an axis of length 1
UNNAMED = "?"
LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
Content = Literal["images", "kspace"]


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    axes: str
    chosen: dict[str, int]  # for each axis of which one element is read
    content: Content = "images"
    alpha: bool = False
    stated: str = ""  # the axes as the option names them, with "r" if the file has that
    account: tuple[str, ...] = ()  # of the content and the axes
    choices: tuple[str, ...] = ()  # notes on the slice, the channel and colour
    polarisation: str | None = None  # of the chosen channel
    other_channels: dict[str, int] = field(default_factory=dict)  # polarisations read with it

    def size(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    def index(self, **elements: int | slice) -> Index:
        picked = {**self.chosen, **elements}
        return tuple(picked.get(axis, slice(None)) for axis in self.axes)

    def arrange(self, fetched: np.ndarray, second: str = "c") -> np.ndarray:
        """What `index` fetched, as (time, coil, rows, columns). All slices are `second="z"`."""
        order = f"t{second}yxs"
        present = [axis for axis in self.axes if axis not in self.chosen or axis == second == "z"]
        absent = [axis for axis in order if axis not in present]
        full = fetched.reshape(*fetched.shape, *[1] * len(absent))
        full = full.transpose([(present + absent).index(axis) for axis in order])
        grey = full[..., 0] if full.shape[-1] < 3 else luminance(full)
        if self.alpha and not full[..., -1].all():
            grey = np.where(full[..., -1] == 0, np.float32(np.nan), grey)
        return np.array(grey, grey.dtype.newbyteorder("="), order="C")

    def geometry(self, stored: Stored) -> Geometry:
        geometry = replace(stored.geometry, channel=self.polarisation or stored.geometry.channel)
        per_frame = (geometry.frame_times, geometry.dates, geometry.tracks)
        fits = all(len(values) == self.size("t") for values in per_frame if values)
        return geometry if fits else geometry.timeless()

    def notes(self) -> list[str]:
        return [*self.account, *self.choices]


def luminance(colour: np.ndarray) -> np.ndarray:
    """Of RGB or RGBA on the last axis. Grey that is stored as colour keeps its values."""
    if (colour[..., :3] == colour[..., :1]).all():
        return colour[..., 0]
    return colour[..., :3] @ LUMINANCE


def middle_window(size: tuple[int, int], side: int = 256) -> tuple[slice, slice]:
    """Enough of an image to judge it by."""
    rows, columns = (slice(max((n - side) // 2, 0), min((n + side) // 2, n)) for n in size)
    return rows, columns


def checked_axes(axes: str, shape: tuple[int, ...]) -> str:
    """The user's letters, who may leave out the axes of length 1."""
    if len(axes) == sum(n > 1 for n in shape) != len(shape):
        axes = with_unused(axes, shape)
    named = axes.replace(UNUSED, "")
    valid = len(axes) == len(shape) and "x" in axes and set(named) <= set(WORDS)
    if (
        not valid
        or len(set(named)) < len(named)
        or any(n > 1 for n, axis in zip(shape, axes, strict=True) if axis == UNUSED)
    ):
        raise InputError(
            f"axes={axes!r} does not fit its shape {shape}. Give each axis one of the letters "
            "t, z, c, y, x, s and r, none twice, and x among them."
        )
    if "s" in axes and shape[axes.index("s")] > 4:
        raise InputError("a colour axis (s) has at most four elements.")
    if "r" in axes and shape[axes.index("r")] != 2:
        raise InputError("an axis of real and imaginary parts (r) has two elements.")
    return axes


def with_unused(axes: str, shape: tuple[int, ...]) -> str:
    letters = iter(axes)
    return "".join(next(letters) if n > 1 else UNUSED for n in shape)


def in_words(axes: str, shape: tuple[int, ...], content: Content) -> str:
    words = {**WORDS, "c": "coil"} if content == "kspace" else WORDS
    named = zip(shape, axes, strict=True)
    return " × ".join(f"{n} {words[axis]}" for n, axis in named if axis != UNUSED)
