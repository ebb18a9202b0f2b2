"""The buttons that turn a volume. They show only for one."""

from functools import partial

from napari.components import ViewerModel
from qtpy.QtWidgets import QHBoxLayout, QPushButton, QWidget

from napari_jhbl.gui.canvas.sides import show_side, shown_side, side_names
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.gui.widgets.controls import CHOSEN, follow
from napari_jhbl.model.geometry import Geometry


class SideButtons(QWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer, self._geometry = viewer, Geometry()
        self.setStyleSheet(f"QPushButton:checked {{ {CHOSEN} }}")
        self.setToolTip("See the volume from this side. In 3-D, drag to turn it.")
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        self.buttons = [QPushButton(name) for name in side_names(self._geometry)]
        for side, button in enumerate(self.buttons):
            button.setCheckable(True)
            button.clicked.connect(partial(self._turn, side))
            line.addWidget(button)
        follow(self, [viewer.dims.events.order, viewer.dims.events.ndisplay], self._refresh)

    def set_run(self, run: Run | None) -> None:
        self.setVisible(run is not None and run.place.slices > 1)
        self._geometry = run.geometry if run else Geometry()
        self._refresh()

    def _turn(self, side: int, *_: object) -> None:
        show_side(self._viewer, self._geometry, side)
        self._refresh()

    def _refresh(self, *_: object) -> None:
        for side, name in enumerate(side_names(self._geometry)):
            self.buttons[side].setText(name)
            self.buttons[side].setChecked(side == shown_side(self._viewer))
