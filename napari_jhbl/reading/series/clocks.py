"""Moved."""

from napari_jhbl.reading.frames.clocks import *  # noqa: F403
