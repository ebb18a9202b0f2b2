"""The JHBL panel: all the widgets, in working order."""

from napari.components import ViewerModel
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy, QTabWidget

from napari_jhbl.gui.state import compiling
from napari_jhbl.gui.widgets.compare import CompareWidget
from napari_jhbl.gui.widgets.export import ExportWidget
from napari_jhbl.gui.widgets.load import LoadWidget
from napari_jhbl.gui.widgets.recover import RecoverWidget
from napari_jhbl.gui.widgets.runner import Runner, Task
from napari_jhbl.gui.widgets.simulate import SimulateWidget
from napari_jhbl.gui.widgets.task import TaskWidget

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
        self.compiler.start(Task(compiling.compile_ahead))

    def show_tab(self, widget: TaskWidget) -> None:
        self.setCurrentWidget(widget.native.parent().parent())

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 640)
