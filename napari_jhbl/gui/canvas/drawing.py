"""Lets the user draw on the images."""

from typing import Any

import numpy as np
from napari.components import ViewerModel

from napari_jhbl.gui.state.shapes import shapes_named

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
