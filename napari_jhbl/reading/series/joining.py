"""Moved."""

from napari_jhbl.reading.frames.joining import *  # noqa: F403
