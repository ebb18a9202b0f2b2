"""Opens and closes the plot under the image."""

from typing import Any

from qtpy.QtCore import Qt

from napari_jhbl.gui.canvas.camera import fit_view
from napari_jhbl.gui.state.layer_info import on_top

PLOT = "Plot (JHBL)"


def open_plot(viewer: Any) -> Any:
    """Show the plot dock under the image, if this viewer has a window."""
    if not hasattr(viewer, "window"):
        return None
    if plot := _plot(viewer):
        plot.native.parent().show()
    else:
        from napari_jhbl.gui.widgets.plot import PlotWidget

        plot = PlotWidget(viewer)
        dock = viewer.window.add_dock_widget(
            plot, name=PLOT, area="bottom", add_vertical_stretch=False
        )
        # Under the canvas alone: under the side docks too, it would outgrow a small screen.
        dock.parent().setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
        dock.parent().setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
    fit_view(viewer)
    return plot


def plot_only_signals(viewer: Any) -> None:
    """A signal is read from the plot, but a new image needs the room."""
    if (layer := on_top(viewer)) is not None and layer.level_shapes[0][-2] == 1:
        open_plot(viewer)
    elif plot := _plot(viewer):
        plot.native.parent().hide()
        fit_view(viewer)


def _plot(viewer: Any) -> Any:
    return viewer.window.dock_widgets.get(PLOT) if hasattr(viewer, "window") else None
