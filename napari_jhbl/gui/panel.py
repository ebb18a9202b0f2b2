"""The JHBL panel: all the widgets, in working order."""

from napari.components import ViewerModel
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy, QTabWidget

from napari_jhbl.gui.compare import CompareWidget
from napari_jhbl.gui.export import ExportWidget
from napari_jhbl.gui.load import LoadWidget
from napari_jhbl.gui.recover import RecoverWidget
from napari_jhbl.gui.simulate import SimulateWidget

WIDTH = 390


class Panel(QTabWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.load, self.simulate = LoadWidget(viewer), SimulateWidget(viewer)
        self.recover, self.compare = RecoverWidget(viewer), CompareWidget(viewer)
        self.export = ExportWidget(viewer)
        steps = {
            "Load": (self.load, "Open a sequence or a sample."),
            "Simulate": (self.simulate, "Optional: measure images with noise and missing bands."),
            "Recover": (self.recover, "Recover edges, change and images."),
            "Compare": (self.compare, "Optional: several methods side by side."),
            "Export": (self.export, "Save layers as images."),
        }
        for title, (widget, tooltip) in steps.items():
            page = QScrollArea()
            page.setWidgetResizable(True)
            page.setFrameShape(QFrame.Shape.NoFrame)
            page.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
            page.setWidget(widget.native)
            self.setTabToolTip(self.addTab(page, title), tooltip)
        # napari lays its title bar over the top few pixels of a dock.
        self.setStyleSheet("QTabBar::tab { margin-top: 6px; padding: 4px 8px }")
        self.setMinimumWidth(WIDTH)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 640)
