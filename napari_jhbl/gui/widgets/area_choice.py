"""The list that says where to look for change: everywhere, in a layer's drawing, or in a file's."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Shapes
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QComboBox, QFileDialog

from napari_jhbl.gui.canvas.drawing import start_drawing
from napari_jhbl.gui.state.layer_info import on_top, role_of
from napari_jhbl.gui.state.names import shortened
from napari_jhbl.gui.state.runs import Recovered
from napari_jhbl.gui.state.shapes import PURPOSE, covering
from napari_jhbl.gui.widgets.controls import follow

AREA = "look within"  # the layer that is drawn on
EVERYWHERE, KEPT, DRAW, BROWSE = "everywhere", "kept", "draw", "browse"


class AreaChoice(QComboBox):
    edited = Signal()  # another area was chosen, or the chosen layer was drawn on

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.setToolTip(
            "Outside this area nothing is marked or counted. Any frame's drawing counts."
        )
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._viewer, self._kept = viewer, ""
        self._chosen: UUID | str = EVERYWHERE
        self.path: str | None = None
        self.activated.connect(lambda index: self.choose(self.itemData(index)))
        follow(self, [viewer.layers.events], self._layers_changed)
        self._list()

    @property
    def layer(self) -> Any:
        return next((x for x in self._layers() if x.unique_id == self._chosen), None)

    def show_run(self, run: Recovered) -> None:
        self.path, limited = run.settings.within, run.result.within is not None
        self._kept = shortened(Path(self.path).name) if self.path else "The result's own area"
        self._kept *= limited and not run.area_layer
        self._chosen = run.area_layer or (KEPT if limited else EVERYWHERE)
        self._list()

    def choose(self, choice: UUID | str) -> None:
        if choice == DRAW and (images := on_top(self._viewer)):
            choice = start_drawing(self._viewer, AREA, "add_polygon_lasso", images).unique_id
        if choice == BROWSE:
            self.choose_file(QFileDialog.getOpenFileName(self, "A mask, or GeoJSON")[0])
        elif choice not in (KEPT, DRAW):
            self._chosen, self.path, self._kept = choice, None, ""
            if isinstance(self.layer, Shapes):
                self.layer.metadata[PURPOSE] = AREA  # so that its rectangles do not crop too
            self.edited.emit()
        self._list()

    def choose_file(self, path: str) -> None:
        if path:
            self._chosen, self.path, self._kept = KEPT, path, shortened(Path(path).name)
            self._list()
            self.edited.emit()

    def area(self, run: Recovered) -> Callable[[], np.ndarray | None]:
        """None stands for everywhere, or for the file."""
        return covering(self.layer, run.place, run.shape[1:]) if self.layer else lambda: None

    def _layers(self) -> list[Any]:
        layers = reversed(self._viewer.layers)
        return [x for x in layers if isinstance(x, Labels | Shapes) and not role_of(x)]

    def _layers_changed(self, event: Any) -> None:
        if event.type in ("inserted", "removed", "name"):
            self._list()
        is_finished = getattr(event, "action", "changed") in ("added", "changed", "removed")
        if event.type in ("data", "paint") and is_finished and self.layer in event.sources:
            self.edited.emit()

    def _list(self) -> None:
        if isinstance(self._chosen, UUID) and self.layer is None:
            self._chosen, self._kept = KEPT, "The area of a deleted layer"
        entries: list[tuple[str, Any]] = [("The whole scene", EVERYWHERE)]
        entries += [(self._kept, KEPT)] * bool(self._kept)
        entries += [(f"Layer: {shortened(x.name)}", x.unique_id) for x in self._layers()]
        entries += [("Draw an outline …", DRAW), ("From a file …", BROWSE)]
        self.clear()
        for text, value in entries:
            self.addItem(text, value)
        self.setCurrentIndex([value for _, value in entries].index(self._chosen))
