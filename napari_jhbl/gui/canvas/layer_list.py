"""Puts layers into the viewer so that what is new is what shows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer, Shapes

from napari_jhbl.gui.canvas.camera import fit_view
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.sides import show_slices
from napari_jhbl.gui.canvas.units import with_shared_units
from napari_jhbl.gui.state.layer_info import KEY, info_of, is_picture, on_top
from napari_jhbl.gui.state.runs import Run, first_maps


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
    show_slices(viewer)
    added = present(viewer, layers)
    rewind(viewer)
    return added


def rewind(viewer: ViewerModel) -> None:
    """Go to the first frame of the middle slice of what shows."""
    if (layer := on_top(viewer)) is None:
        return
    viewer.layers.selection.active = layer
    show_slices(viewer)
    start = layer.data_to_world([0, *(length // 2 for length in layer.level_shapes[0][1:])])
    viewer.dims.set_point(range(-layer.ndim, 0), start)
    clear_canvas(viewer)


def show_main_event(viewer: ViewerModel, run: Run) -> None:
    """Go to a volume's strongest event, or to the last frame if lasting change shows."""
    events = run.events
    if "peak frame" in events and len(events.get("slice", ())):
        change = next(x for heading, x in events.items() if heading.startswith("mean change"))
        main = np.argmax(events["pixels"] * np.nan_to_num(change) ** 2)
        point = run.place.to_world(
            *(events[x][main] for x in ("peak frame", "slice", "row", "column"))
        )
    elif "lasting_change" in first_maps(run):
        point = run.place.to_world(run.frames - 1, 0, 0, 0)
    else:
        return
    viewer.dims.set_point(range(-len(point), 0), point)


def clear_canvas(viewer: ViewerModel) -> None:
    """Give what shows all the room."""
    viewer.canvas.grid.enabled = False
    fit_view(viewer)


def show_only(viewer: ViewerModel, layers: Sequence[Layer], spared: Sequence[Layer] = ()) -> None:
    """Among the pictures. Those that are spared stay as they are."""
    for layer in layers:
        if not layer.visible:
            layer.visible = True
    hide([x for x in viewer.layers if is_picture(x) and x not in (*layers, *spared)])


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
    """In one batch, since napari collects garbage for a moment after each."""
    if present := [layer for layer in layers if layer in viewer.layers]:
        with viewer.layers.batched_update():
            for layer in present:
                viewer.layers.remove(layer)


def dress(layer: Any) -> None:
    """What napari's constructors do not take."""
    if (info := info_of(layer)) is None:
        return
    if info.colour_bar:
        layer.colorbar.size, layer.colorbar.font_size = (14, 120), 8
        layer.colorbar.position = info.colour_bar
        layer.colorbar.visible = True
    if info.role == "result" and not isinstance(layer, Image):
        layer.editable = False  # neither the table nor the export would follow a painted mask
