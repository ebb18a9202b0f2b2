"""Lets the user draw on the images."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel

from napari_jhbl.gui.canvas.sides import show_slices, shown_side
from napari_jhbl.gui.state.layer_info import KEY, Info
from napari_jhbl.gui.state.shapes import PURPOSE, shapes_named

CROP, SPOT = "crop", "picked pixel"  # names of layers
COLOUR = "#ffe14d"
RING = 16  # pixels of the screen
STROKE = 1 / 200  # of the image's longer side


def start_drawing(viewer: ViewerModel, name: str, mode: str, over: Any) -> Any:
    """Put the pointer in a mode that draws on the layer of this name, which is made if need be."""
    show_slices(viewer)
    shapes, layers = shapes_named(viewer, name), viewer.layers
    if shapes is None:
        place = {"units": over.units[-2:], "scale": over.scale[-2:]}
        look = {"edge_color": COLOUR, "face_color": "transparent", "opacity": 1}
        purpose = {} if name == CROP else {PURPOSE: name}
        shapes = viewer.add_shapes(name=name, ndim=2, metadata=purpose, **place, **look)
    elif not shapes.visible:
        shapes.data, shapes.scale = [], over.scale[-2:]  # it was drawn on other images
    shapes.current_edge_width = STROKE * np.max(
        np.ptp(over.extent.world, axis=0)[-2:] / shapes.scale
    )
    layers.move(layers.index(shapes), len(layers))
    layers.selection.active, shapes.visible, shapes.mode = shapes, True, mode
    return shapes


def mark_spot(viewer: ViewerModel, point: Sequence[float] | None, over: Any) -> None:
    """Put a ring around a point of the world, or take it away. The selection stays."""
    layers, point = viewer.layers, None if shown_side(viewer) else point
    if SPOT not in layers and point is not None:
        selected = layers.selection.active
        look = {"face_color": "transparent", "border_color": COLOUR, "border_width": 0.15}
        metadata = {KEY: Info("view")}
        viewer.add_points(name=SPOT, ndim=2, units=over.units[-2:], metadata=metadata, **look)
        layers.selection.active = selected
    if SPOT in layers:
        ring = layers[SPOT]
        ring.data = np.empty((0, 2)) if point is None else np.array([point[-2:]])
        ring.size, ring.visible = RING / viewer.scene.camera.zoom, point is not None
        layers.move(layers.index(ring), len(layers))
