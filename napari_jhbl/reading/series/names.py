"""Moved."""

from napari_jhbl.reading.names.patterns import *  # noqa: F403
