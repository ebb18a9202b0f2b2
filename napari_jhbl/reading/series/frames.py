"""Moved."""

from napari_jhbl.reading.frames.table import *  # noqa: F403
