"""Opens napari with the panel."""

from collections.abc import Sequence
from pathlib import Path

import napari
from qtpy.QtCore import QSize

from napari_jhbl.gui.panel import Panel

ROOMY = QSize(1366, 820)
TITLE_BAR = QSize(0, 40)


def open_viewer(inputs: Sequence[Path]) -> tuple[napari.Viewer, Panel]:
    viewer = napari.Viewer(title="napari JHBL")
    panel = viewer.window.add_plugin_dock_widget("napari-jhbl", "JHBL panel")[1]
    # napari's first window leaves the image little room beside the panel.
    room = (panel.screen().availableGeometry().size() - TITLE_BAR).boundedTo(ROOMY)
    window = panel.window()
    window.resize(window.size().expandedTo(room))
    panel.load.open(inputs)
    return viewer, panel


def launch(inputs: Sequence[Path]) -> None:
    _kept_alive = open_viewer(inputs)
    napari.run()
