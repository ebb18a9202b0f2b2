"""The rectangle that limits a run, and the other shapes that the user draws on the images."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Shapes

from napari_jhbl.gui.placement import Place

REGION = "region"
COLOUR = "#ffe14d"
STROKE = 1 / 200  # of the image's longer side


def start_drawing(viewer: ViewerModel, name: str, mode: str, over: Any) -> None:
    """Put the pointer in a mode that draws on the layer of this name, which is made if need be."""
    shapes, layers = shapes_named(viewer, name), viewer.layers
    if shapes is None:
        place = {"units": over.units[-2:], "scale": over.scale[-2:]}
        look = {"edge_color": COLOUR, "face_color": "transparent", "opacity": 1}
        shapes = viewer.add_shapes(name=name, ndim=2, **place, **look)
    elif not shapes.visible:
        shapes.data, shapes.scale = [], over.scale[-2:]  # it was drawn on other images
    shapes.current_edge_width = STROKE * np.max(
        np.ptp(over.extent.world, axis=0)[-2:] / shapes.scale
    )
    layers.move(layers.index(shapes), len(layers))
    layers.selection.active, shapes.visible, shapes.mode = shapes, True, mode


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
