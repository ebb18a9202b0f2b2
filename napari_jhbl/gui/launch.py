"""Opens napari with the panel."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QSize

from napari_jhbl.gui.widgets.panel import Panel

ROOMY = QSize(1366, 820)
TITLE_BAR = QSize(0, 40)


def open_viewer(inputs: Sequence[Path]) -> tuple[napari.Viewer, Panel]:
    # napari has no setting for its notice that it will drop PyQt5. The README states that limit.
    main_window: Any = import_module("napari._qt.qt_main_window")
    main_window.SHOW_QT_WARNING = False
    warnings.filterwarnings("ignore", "System theme detection requires a Qt6")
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
