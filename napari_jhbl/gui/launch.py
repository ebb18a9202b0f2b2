"""Opens napari with the panel."""

from collections.abc import Sequence
from pathlib import Path

import napari

from napari_jhbl.gui.panel import Panel


def open_viewer(inputs: Sequence[Path]) -> tuple[napari.Viewer, Panel]:
    viewer = napari.Viewer(title="napari JHBL")
    panel = viewer.window.add_plugin_dock_widget("napari-jhbl", "JHBL panel")[1]
    panel.load.open(inputs)
    return viewer, panel


def launch(inputs: Sequence[Path]) -> None:
    _kept_alive = open_viewer(inputs)
    napari.run()
