"""Lets the canvas follow the viewer: its layers, sliders, zoom and Home button."""

import warnings
from contextlib import suppress
from typing import Any

from napari.components import ViewerModel

from napari_jhbl.gui.canvas.camera import fit_after_home
from napari_jhbl.gui.canvas.captions import CAPTION, Captions
from napari_jhbl.gui.canvas.layer_list import dress
from napari_jhbl.gui.canvas.outlines import suit_zoom
from napari_jhbl.gui.state import misread_files


def follow_viewer(viewer: ViewerModel) -> None:
    """Once for each viewer, however many of our widgets it has."""
    if CAPTION in viewer.canvas.overlays:
        return
    # In 3-D the change is solid, as it should be.
    warnings.filterwarnings("ignore", "Contours are not displayed during 3D rendering")
    captions, dims = Captions(viewer), viewer.dims.events

    def layers_changed(event: Any) -> None:
        if event.type == "removing":
            _enter_gl_context(viewer)
        if event.type == "inserted":
            dress(event.value)
            suit_zoom(viewer)
        if event.type in ("inserted", "removed", "moved", "visible", "name", "data"):
            captions.update()

    # napari holds methods weakly, but keeps these closures for the viewer's life.
    viewer.layers.events.connect(layers_changed, position="last")
    dims.range.connect(lambda: captions.update(), position="last")
    dims.point.connect(lambda: captions.write(), position="last")
    dims.ndisplay.connect(lambda: suit_zoom(viewer))
    viewer.scene.camera.events.zoom.connect(lambda: suit_zoom(viewer))
    viewer.events.reset_view.connect(lambda: fit_after_home(viewer))
    misread_files.watch(viewer)


def _enter_gl_context(viewer: Any) -> None:
    """napari frees a removed layer in whichever context is current, often the window's.

    With text on the canvas, Mesa then crashes at the next draw.
    """
    with suppress(AttributeError, RuntimeError):  # there is no window, or no longer
        viewer.window._qt_viewer.canvas.native.makeCurrent()  # noqa: SLF001
