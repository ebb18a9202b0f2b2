"""The JHBL panel: all the widgets, in working order."""

import numpy as np
from napari.components import ViewerModel
from napari.layers import Shapes
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy, QTabWidget

from napari_jhbl.gui.widgets.compare import CompareWidget
from napari_jhbl.gui.widgets.export import ExportWidget
from napari_jhbl.gui.widgets.load import LoadWidget
from napari_jhbl.gui.widgets.recover import RecoverWidget
from napari_jhbl.gui.widgets.simulate import SimulateWidget
from napari_jhbl.gui.widgets.worker import Runner, Task
from napari_jhbl.model.progress import Progress, Steps

WIDTH = 400


class Panel(QTabWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.load, self.simulate = LoadWidget(viewer), SimulateWidget(viewer)
        self.recover, self.compare = RecoverWidget(viewer), CompareWidget(viewer)
        self.export = ExportWidget(viewer)
        for widget in (self.load, self.simulate, self.recover, self.compare, self.export):
            page = QScrollArea()
            page.setWidgetResizable(True)
            page.setFrameShape(QFrame.Shape.NoFrame)
            page.setWidget(widget.native)
            self.setTabToolTip(self.addTab(page, widget.button.text), widget.button.tooltip)
        # napari lays its title bar over the top few pixels of a dock.
        self.setStyleSheet("QTabBar::tab { margin-top: 6px; padding: 4px 8px }")
        self.setMinimumWidth(WIDTH)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.compiler = Runner(self)
        self.compiler.start(Task(_compile_ahead))

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 640)


def _compile_ahead() -> Steps[None]:
    """While the user looks at the data. An error will show when a run meets it."""
    from napari_jhbl.runtime.compiled import COMPILING
    from napari_jhbl.solvers.ahead import compile_ahead

    yield from compile_ahead()
    # napari compiles too, and would freeze for 15 s at the first line or rectangle.
    shapes, corners = Shapes(ndim=2), np.array([[0.0, 0.0], [1.0, 1.0]])
    for kind in ("line", "rectangle"):
        yield Progress(COMPILING, 1)
        shapes.add(corners, shape_type=kind)
