"""Fits the view to what shows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import QTimer

from napari_jhbl.gui.state.layer_info import info_of, is_picture
from napari_jhbl.saving.picture import TIMELESS

FILL = 0.95  # of the canvas
KEY_WIDTH = 115  # pixels at its right, for the dates' legend


def fit_view(viewer: ViewerModel) -> None:
    """Fill the canvas with what shows."""

    def fit() -> None:
        if view := _fitting_view(viewer):
            viewer.scene.camera.center, viewer.scene.camera.zoom = view

    fit()
    QTimer.singleShot(0, fit)  # a slider or the plot may yet take some of the canvas


@contextmanager
def refitting(viewer: ViewerModel) -> Iterator[None]:
    """Fit the view afterwards if what shows has another size. Otherwise the user's zoom stays."""
    before = _fitting_view(viewer)
    yield
    after = _fitting_view(viewer)
    if not (before and after and math.isclose(before[1], after[1], rel_tol=0.01)):
        fit_view(viewer)


def is_fitted(viewer: ViewerModel) -> bool:
    """Whether the user has left the zoom alone."""
    view = _fitting_view(viewer)
    return view is not None and math.isclose(view[1], viewer.scene.camera.zoom, rel_tol=0.01)


def _fitting_view(viewer: ViewerModel) -> tuple[tuple[float, ...], float] | None:
    """The centre and the zoom. napari's own fit fails beside hidden layers of more axes."""
    shown = [layer for layer in viewer.layers if layer.visible and is_picture(layer)]
    axes = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
    if len(axes) > 2 or -min(axes) > max((layer.ndim for layer in shown), default=0):
        return None
    extent, infos = viewer.layers.get_extent(shown), filter(None, map(info_of, shown))
    keyed = any(info.legend and info.name in TIMELESS for info in infos)
    taken = np.array([0, KEY_WIDTH * keyed])
    low, high = extent.world[:, axes]
    room = np.maximum(viewer.canvas.size - taken, 1)
    zoom = FILL * min(room / (high - low + extent.step[axes]))
    return (0, *(low + high + taken / zoom) / 2), zoom
