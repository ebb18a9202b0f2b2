"""Puts layers into the viewer so that what is new is what shows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from qtpy.QtCore import Qt, QTimer

from napari_jhbl.gui.layers import KEY, LayerData, info_of, role_of
from napari_jhbl.gui.placement import OWN_UNITS, own_units
from napari_jhbl.saving.picture import TIMELESS

PLOT = "Plot (JHBL)"
FILL = 0.95  # of the canvas
KEY_WIDTH = 115  # pixels at its right, for the dates' legend


def add(viewer: ViewerModel, layers: Sequence[LayerData]) -> list[Layer]:
    shared = with_shared_units(viewer, layers)
    added = [getattr(viewer, f"add_{kind}")(values, **options) for values, options, kind in shared]
    for drawn in [layer for layer in viewer.layers if layer.visible and isinstance(layer, Shapes)]:
        viewer.layers.move(viewer.layers.index(drawn), len(viewer.layers))
    return added


def present(viewer: ViewerModel, layers: Sequence[LayerData]) -> list[Layer]:
    """Earlier images stay in the list, hidden. Shapes, the slider and the view stay as they are."""
    earlier = list(filter(is_picture, viewer.layers))
    point, added = viewer.dims.point, add(viewer, layers)
    hide(earlier)
    if earlier and len(point) == viewer.dims.ndim:
        viewer.dims.point = point
    if shown := [layer for layer in added if layer.visible and isinstance(layer, Image)]:
        viewer.layers.selection.active = shown[0]
    return added


def start_clean(viewer: ViewerModel, layers: Sequence[LayerData]) -> list[Layer]:
    """Show another sequence from its first frame, with all that was there before hidden."""
    hide(viewer.layers)
    added = present(viewer, layers)
    rewind(viewer)
    return added


def rewind(viewer: ViewerModel) -> None:
    """Go to the first frame of the middle slice of what shows."""
    if (layer := on_top(viewer)) is None:
        return
    viewer.layers.selection.active = layer
    start = layer.data_to_world([0, *(length // 2 for length in layer.level_shapes[0][1:])])
    viewer.dims.set_point(range(-layer.ndim, 0), start)
    clear_canvas(viewer)


def clear_canvas(viewer: ViewerModel) -> None:
    """Give what shows all the room. Only signals need the plot."""
    viewer.canvas.grid.enabled = False
    if on_top(viewer).level_shapes[0][-2] == 1:
        open_plot(viewer)
    elif plot := _plot(viewer):
        plot.native.parent().hide()
    fit_view(viewer)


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


def show_only(viewer: ViewerModel, layers: Sequence[Layer], spared: Sequence[Layer] = ()) -> None:
    """Among the pictures. Those that are spared stay as they are."""
    for layer in layers:
        if not layer.visible:
            layer.visible = True
    hide([x for x in viewer.layers if is_picture(x) and x not in (*layers, *spared)])


def on_top(viewer: ViewerModel) -> Any:
    """The images that show, beneath any edges or marks. None if there are none."""
    shown = [layer for layer in viewer.layers if layer.visible and isinstance(layer, Image)]
    return ([layer for layer in shown if layer.blending != "additive"] or shown or [None])[-1]


def is_picture(layer: Layer) -> bool:
    """As against what the user draws on pictures."""
    return isinstance(layer, Image | Labels) or bool(role_of(layer))


def hide(layers: Sequence[Layer]) -> None:
    for layer in layers:
        if layer.visible:
            layer.visible = False


def update(layer: Any, made: LayerData) -> None:
    """New values in place. The contrast stays as the user has set it."""
    values, options, kind = made
    old, layer.metadata[KEY] = info_of(layer), options["metadata"][KEY]
    if kind == "labels" and old and old.name == "change_count":
        layer.colormap = options["colormap"]
    layer.data = values
    layer.editable = kind != "labels"


def renew_run(viewer: ViewerModel, run: Any) -> None:
    """Let the layers of an earlier state of this run point to the new one."""
    for layer in viewer.layers:
        if info := info_of(layer):
            runs = tuple(run if old.id == run.id else old for old in info.runs)
            layer.metadata[KEY] = replace(info, runs=runs)


def remove(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    for layer in layers:
        if layer in viewer.layers:
            viewer.layers.remove(layer)


def with_shared_units(viewer: ViewerModel, layers: Sequence[LayerData]) -> list[LayerData]:
    """The layers, in units that napari will not warn of. They remember their own."""
    if not layers:
        return []
    shared = share_units(viewer, max((options["units"] for _, options, _ in layers), key=len))
    changed = []
    for values, options, kind in layers:
        own, units = _as_units(options["units"]), shared[-len(options["units"]) :]
        metadata = options["metadata"] | ({OWN_UNITS: own} if units != own else {})
        changed.append((values, options | {"units": units, "metadata": metadata}, kind))
    return changed


def share_units(viewer: ViewerModel, wanted: Sequence[Any]) -> tuple[Any, ...]:
    """napari cannot draw pixels beside millimetres, even of hidden layers.

    So our layers and all shapes take the units of what shows, or else of the user's other layers.
    """
    units = list(_as_units(["pixel"] * (viewer.layers.ndim - len(wanted)) + list(wanted)))
    yielding = [layer for layer in viewer.layers if role_of(layer) or isinstance(layer, Shapes)]
    for layer in (layer for layer in viewer.layers if layer not in yielding):
        units[-layer.ndim :] = layer.units
    for layer in yielding:
        own, lent = _as_units(own_units(layer)), tuple(units[-layer.ndim :])
        if tuple(layer.units) != lent:
            layer.metadata.pop(OWN_UNITS, None)
            layer.metadata.update({OWN_UNITS: own} if own != lent else {})
            layer.units = lent
    return tuple(units)


def open_plot(viewer: Any) -> Any:
    """Show the plot dock under the image, if this viewer has a window."""
    if not hasattr(viewer, "window"):
        return None
    if plot := _plot(viewer):
        plot.native.parent().show()
    else:
        from napari_jhbl.gui.plot import PlotWidget

        plot = PlotWidget(viewer)
        dock = viewer.window.add_dock_widget(
            plot, name=PLOT, area="bottom", add_vertical_stretch=False
        )
        # Under the canvas alone: under the side docks too, it would outgrow a small screen.
        dock.parent().setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
        dock.parent().setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
    fit_view(viewer)
    return plot


def _plot(viewer: Any) -> Any:
    return viewer.window.dock_widgets.get(PLOT) if hasattr(viewer, "window") else None


def _as_units(units: Sequence[Any]) -> tuple[Any, ...]:
    from pint import get_application_registry

    return tuple(map(get_application_registry().Unit, units))


def dress(layer: Any) -> None:
    """What napari's constructors do not take."""
    if (info := info_of(layer)) is None:
        return
    if info.colour_bar:
        layer.colorbar.size, layer.colorbar.font_size = (14, 120), 8
        layer.colorbar.position = info.colour_bar
        layer.colorbar.visible = True
    if info.contour:
        layer.contour = info.contour
    if info.role == "result" and not isinstance(layer, Image):
        layer.editable = False  # neither the table nor the export would follow a painted mask
