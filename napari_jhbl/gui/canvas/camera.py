"""Fits the view to what shows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import QTimer

from napari_jhbl.gui.state.layer_info import info_of, is_picture
from napari_jhbl.gui.state.maps import KEYED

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


def shows_all(viewer: ViewerModel) -> bool:
    """Whether the user has not zoomed in."""
    view = _fitting_view(viewer)
    return view is not None and FILL**2 * viewer.scene.camera.zoom <= view[1]


def fit_after_home(viewer: ViewerModel) -> None:
    """napari's Home makes room for hidden layers too, which may be far larger."""
    ours_hidden = any(info_of(layer) and not layer.visible for layer in viewer.layers)
    view = _fitting_view(viewer) if ours_hidden and not viewer.canvas.grid.enabled else None
    if view and viewer.scene.camera.zoom < FILL * view[1]:
        viewer.scene.camera.center, viewer.scene.camera.zoom = view


def _fitting_view(viewer: ViewerModel) -> tuple[tuple[float, ...], float] | None:
    """The centre and the zoom. napari's own fit fails beside hidden layers of more axes."""
    shown = [layer for layer in viewer.layers if layer.visible and is_picture(layer)]
    axes = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
    if -min(axes) > max((layer.ndim for layer in shown), default=0):
        return None
    extent, infos = viewer.layers.get_extent(shown), filter(None, map(info_of, shown))
    low, high = extent.world[:, axes]
    size = high - low + extent.step[axes]
    if len(axes) == 3:
        return tuple((low + high) / 2), FILL * min(viewer.canvas.size) / math.hypot(*size)
    taken = np.array([0, KEY_WIDTH * any(info.name in KEYED for info in infos)])
    zoom = FILL * min(np.maximum(viewer.canvas.size - taken, 1) / size)
    return (0, *(low + high + taken / zoom) / 2), zoom


def zoom_to(viewer: ViewerModel, point: np.ndarray, span: float) -> None:
    """Move the sliders to a point of the world, and show so much around it."""
    dims, camera = viewer.dims, viewer.scene.camera
    dims.set_point(range(-len(point), 0), point)
    camera.center = (0, *(point[axis - dims.ndim] for axis in dims.displayed))[-3:]
    whole = _fitting_view(viewer)
    camera.zoom = max(min(viewer.canvas.size) / span, whole[1] if whole else 0)
