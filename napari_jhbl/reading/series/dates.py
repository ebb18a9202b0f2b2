"""Moved."""

from napari_jhbl.reading.names.dates import *  # noqa: F403
