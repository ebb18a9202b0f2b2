"""Moved."""

from napari_jhbl.reading.formats.saved_geometry import *  # noqa: F403
