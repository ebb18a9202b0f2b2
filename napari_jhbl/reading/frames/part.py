"""The pieces of a sequence: a file or variable, and each image in it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.clocks import Clocks
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.meaning.no_data import with_no_data
from napari_jhbl.reading.meaning.stored import Stored, naming

Window = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Part:
    """One file or variable of a sequence. Its errors name it."""

    name: str
    stored: Stored
    layout: Layout
    reading: Reading

    @classmethod
    def of(cls, name: str, stored: Stored, reading: Reading) -> "Part":
        with naming(name):
            stored, layout = decide(stored, for_one_part(reading))
        return cls(name, stored, replace(layout, chosen={**layout.chosen, "c": 0}), reading)

    @property
    def size(self) -> tuple[int, int]:
        return self.layout.size("y"), self.layout.size("x")

    def read(self, times: slice, z: int, c: int, window: Window) -> np.ndarray:
        index = self.layout.index(t=times, z=z, c=c, y=window[0], x=window[1])
        with naming(self.name):
            values = self.layout.arrange(np.asarray(self.stored.fetch(index)))[:, 0]
        return with_no_data(values, self.stored, self.reading)


@dataclass(frozen=True)
class Frame:
    """One image, with all that its file says of its place in the sequence."""

    part: Part
    at: tuple[int, int, int] = (0, 0, 0)  # time, slice and channel within its part
    clocks: Clocks = field(default_factory=dict)
    slice: Any = 0  # slices are put in the order of this
    channel: str = ""
    track: str = ""
    adjoining: tuple["Frame", ...] = ()  # more scenes of its pass, for the ground that it lacks
    blank: bool = False  # it only stands in for a polarisation that its date lacks

    @property
    def scenes(self) -> tuple["Frame", ...]:
        return (self, *self.adjoining)

    def read(self, window: Window) -> np.ndarray:
        t, z, c = self.at
        return self.part.read(slice(t, t + 1), z, c, window)[0]


def for_one_part(reading: Reading) -> Reading:
    """Without the options that are about the whole sequence."""
    return reading.model_copy(update=dict.fromkeys(("axes", "slice", "channel")))
