"""Opens and closes the plot under the image."""

from typing import Any

from qtpy.QtCore import Qt, QTimer

from napari_jhbl.gui.canvas.camera import fit_view, shows_all
from napari_jhbl.gui.canvas.drawing import mark_spot
from napari_jhbl.gui.state.layer_info import on_top

PLOT = "Plot (JHBL)"


def open_plot(viewer: Any) -> Any:
    """Show the plot dock, if this viewer has a window."""
    if not hasattr(viewer, "window"):
        return None
    was_fitted, plot = shows_all(viewer), _plot(viewer) or _docked(viewer)
    plot.native.parent().show()
    plot.draw()
    if was_fitted:
        fit_view(viewer)
    return plot


def shown_plot(viewer: Any) -> Any:
    plot = _plot(viewer)
    return plot if plot is not None and plot.native.isVisible() else None


def plot_only_signals(viewer: Any) -> None:
    """A signal is read from the plot, but a new image needs the room."""
    if (layer := on_top(viewer)) is not None and layer.level_shapes[0][-2] == 1:
        if (plot := open_plot(viewer)) is not None:
            plot.mode.value = "profile"
    elif (plot := _plot(viewer)) is not None:
        plot.native.parent().hide()
        plot.mode.value = "time"
    fit_view(viewer)


def _docked(viewer: Any) -> Any:
    from napari_jhbl.gui.widgets.plot import PlotWidget

    plot = PlotWidget(viewer)
    dock = viewer.window.add_dock_widget(plot, name=PLOT, area="bottom", add_vertical_stretch=False)
    window = dock.parent()
    # Under the canvas alone: under the side docks too, it would outgrow a small screen.
    window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
    window.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)

    def give_the_room_back(shown: bool) -> None:
        if not shown and dock.parent() and dock.parent().isVisible():
            mark_spot(viewer, None, None)
            QTimer.singleShot(0, lambda: fit_view(viewer) if shows_all(viewer) else None)

    dock.visibilityChanged.connect(give_the_room_back)
    return plot


def _plot(viewer: Any) -> Any:
    return viewer.window.dock_widgets.get(PLOT) if hasattr(viewer, "window") else None
