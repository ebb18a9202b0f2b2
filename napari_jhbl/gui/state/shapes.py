"""What the shapes that the user has drawn cover."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Shapes

from napari_jhbl.gui.state.placement import Place


def shapes_named(viewer: ViewerModel, name: str) -> Any:
    return next((x for x in viewer.layers if isinstance(x, Shapes) and x.name == name), None)


def corners_in(place: Place, shapes: Any, corners: np.ndarray) -> np.ndarray:
    """A shape's corners as the (row, column) of a sequence."""
    return np.array([place.to_pixel(shapes.data_to_world(corner))[2:] for corner in corners])


def drawn_region(
    viewer: ViewerModel, place: Place, size: tuple[int, ...]
) -> tuple[slice, slice] | None:
    """The rows and columns inside the newest visible rectangle, if it covers a part of an image."""
    for shapes in reversed(viewer.layers):
        if not (isinstance(shapes, Shapes) and shapes.visible and "rectangle" in shapes.shape_type):
            continue
        drawn = zip(shapes.data, shapes.shape_type, strict=False)
        corners = corners_in(place, shapes, [x for x, kind in drawn if kind == "rectangle"][-1])
        low = np.clip(np.ceil(corners.min(axis=0)), 0, size).astype(int)
        high = np.clip(np.floor(corners.max(axis=0)) + 1, 0, size).astype(int)
        if (high > low).all() and (high - low < size).any():
            return slice(int(low[0]), int(high[0])), slice(int(low[1]), int(high[1]))
    return None
