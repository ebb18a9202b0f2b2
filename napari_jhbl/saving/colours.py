"""The colours of change and of time, for pictures, legends and the viewer alike."""

import numpy as np

from napari_jhbl.model.geometry import Geometry

BRIGHTER, DARKER = "#ff9f1c", "#2ec4ff"
CHANGED = "#e5383b"  # either way
MINOR = 0.45  # the opacity of minor change
# Evenly spaced stops along Turbo, without its dark ends, and along Magma.
TIME = "#4559cb #3e9bfe #19d5cd #46f884 #a4fc3c #e1dd37 #fea431 #f05b12 #c32503"
STRENGTH = "#000004 #1d1147 #51127c #832681 #b73779 #e75263 #fc8961 #fec488 #fcfdbf"


def rgb(colour: str) -> np.ndarray:
    """From "#rrggbb" to three numbers from 0 to 1."""
    return np.array(list(bytes.fromhex(colour[1:]))) / 255


def ramp(stops: str, positions: np.ndarray) -> np.ndarray:
    """(positions, 3): the colours at positions from 0 to 1."""
    colours = np.array([rgb(stop) for stop in stops.split()])
    known = np.linspace(0, 1, len(colours))
    return np.stack([np.interp(positions, known, channel) for channel in colours.T], axis=-1)


def date_colours(frames: int, geometry: Geometry | None = None) -> np.ndarray:
    """(frames, 4) RGBA: the hue of a change in each frame. Frame 0 means never, and is clear.

    Hues are spread half by time and half by order. So a gap of a year shows as a leap, and the
    dates of one season still differ.
    """
    positions = np.linspace(1, 0, frames - 1)[::-1]
    times = np.array((geometry and geometry.frame_times) or (), float)[1:]
    if len(times) == frames - 1 > 1 and np.ptp(times) > 0:
        positions = (positions + (times - times.min()) / np.ptp(times)) / 2
    return np.vstack([np.zeros(4), np.column_stack([ramp(TIME, positions), np.ones(frames - 1)])])
