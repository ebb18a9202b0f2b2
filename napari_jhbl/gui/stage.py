"""Puts layers into the viewer so that what is new is what shows."""

import re
from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from qtpy.QtCore import Qt, QTimer

from napari_jhbl.gui.layers import LayerData

RUN_NAME = re.compile(r"#(\d+) ")


def add(viewer: ViewerModel, layers: Sequence[LayerData], prefix: str = "") -> list[Layer]:
    added = []
    for values, options, kind in layers:
        adder = viewer.add_labels if kind == "labels" else viewer.add_image
        added.append(adder(values, **options | {"name": prefix + options["name"]}))
    return added


def present(viewer: ViewerModel, layers: Sequence[LayerData], prefix: str = "") -> list[Layer]:
    """Earlier images stay in the list, hidden. The time slider stays where it is."""
    earlier, frame = list(viewer.layers), viewer.dims.current_step[0]
    had_time = viewer.dims.ndim == 3
    was_grid, grid(viewer).enabled = grid(viewer).enabled, False
    added = add(viewer, layers, prefix)
    for layer in earlier:
        if isinstance(layer, Image | Labels):
            layer.visible = False
    if viewer.dims.ndim == 3:
        viewer.dims.axis_labels = ("frame", "y", "x")
        viewer.dims.set_current_step(0, frame if had_time else 0)
    if was_grid:
        viewer.reset_view()
    if shown := [layer for layer in added if layer.visible and isinstance(layer, Image)]:
        viewer.layers.selection.active = shown[0]
    return added


def update(layer: Any, made: LayerData) -> None:
    """New values in place. The look stays as the user has set it."""
    layer.data = made[0]
    layer.metadata.update(made[1]["metadata"])


def run_prefix(viewer: ViewerModel) -> str:
    numbers = [int(found[1]) for layer in viewer.layers if (found := RUN_NAME.match(layer.name))]
    return f"#{max(numbers, default=0) + 1} "


def remove(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    for layer in layers:
        if layer in viewer.layers:
            viewer.layers.remove(layer)


def grid(viewer: ViewerModel) -> Any:
    return viewer.canvas.grid


def open_plot(viewer: Any) -> Any:
    """Show the plot dock under the image, if this viewer has a window."""
    if (window := getattr(viewer, "window", None)) is None:
        return None
    from napari_jhbl.gui.plot import PlotWidget

    for widget in window.dock_widgets.values():
        if isinstance(widget, PlotWidget):
            widget.native.parent().show()
            return widget
    plot = PlotWidget(viewer)
    dock = window.add_dock_widget(
        plot, name="Plot (JHBL)", area="bottom", add_vertical_stretch=False
    )
    # Under the canvas alone: under the side docks too, it would outgrow a small screen.
    dock.parent().setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
    dock.parent().setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
    QTimer.singleShot(0, viewer.reset_view)
    return plot


def fit_view(viewer: ViewerModel, layer: Layer) -> None:
    """Fill the canvas with one layer, however large the hidden ones are."""
    viewer.reset_view()
    (low, high), whole = layer.extent.world[:, -2:], viewer.layers.extent.world[:, -2:]
    step = layer.extent.step[-2:]
    viewer.scene.camera.center = (0, *((low + high) / 2))
    viewer.scene.camera.zoom *= max(1, min((whole[1] - whole[0] + step) / (high - low + step)))
    if layer.data.shape[-2] == 1:
        open_plot(viewer)


def side_by_side(viewer: ViewerModel, layers: Sequence[LayerData], rows: int, prefix: str) -> None:
    """Each layer in its own named cell of napari's grid."""
    for layer in present(viewer, layers, prefix):
        layer.name_overlay.visible, layer.name_overlay.font_size = True, 7
    cells = grid(viewer)
    cells.stride, cells.shape, cells.spacing = 1, (rows, len(layers) // rows), 2
    cells.enabled = True
    viewer.reset_view()
