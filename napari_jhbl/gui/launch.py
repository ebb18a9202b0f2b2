"""Opens napari with the panel."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QSize

from napari_jhbl.gui.widgets.panel import Panel

PANEL = ("napari-jhbl", "JHBL panel")
ROOMY = QSize(1366, 820)
TITLE_BAR = QSize(0, 40)


def new_viewer() -> napari.Viewer:
    # napari has no setting for its notice that it will drop PyQt5. The README states that limit.
    main_window: Any = import_module("napari._qt.qt_main_window")
    main_window.SHOW_QT_WARNING = False
    warnings.filterwarnings("ignore", "System theme detection requires a Qt6")
    viewer = napari.Viewer(title="napari JHBL")
    # napari's first window leaves the image little room beside the panel.
    window: Any = panel_of(viewer).window()
    room = (window.screen().availableGeometry().size() - TITLE_BAR).boundedTo(ROOMY)
    window.resize(window.size().expandedTo(room))
    return viewer


def panel_of(viewer: napari.Viewer) -> Panel:
    """It is opened if the viewer has none."""
    docked = (x for x in viewer.window.dock_widgets.values() if isinstance(x, Panel))
    return next(docked, None) or viewer.window.add_plugin_dock_widget(*PANEL)[1]


def open_viewer(inputs: Sequence[Path]) -> tuple[napari.Viewer, Panel]:
    panel = panel_of(viewer := new_viewer())
    panel.load.open(inputs)
    return viewer, panel


def launch(inputs: Sequence[Path]) -> None:
    _kept_alive = open_viewer(inputs)
    napari.run()
