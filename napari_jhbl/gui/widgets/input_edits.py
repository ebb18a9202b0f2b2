"""Says what the user's edits will leave out of a run, and undoes them."""

from typing import Any

import numpy as np
from napari.components import ViewerModel

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.state.input_layer import measured_mask
from napari_jhbl.gui.state.layer_info import role_of, sibling
from napari_jhbl.gui.state.shapes import cropping_shapes
from napari_jhbl.gui.widgets.choices import InputChoice
from napari_jhbl.gui.widgets.controls import WARNING_TINT, delayed, follow, link, link_label
from napari_jhbl.model.wording import count

SETTLE_MS = 100


class InputEdits:
    """`label` shows only while there are any."""

    def __init__(self, viewer: ViewerModel, source: InputChoice) -> None:
        self._viewer, self._source = viewer, source
        self.label = link_label(self.undo)
        self.label.native.setStyleSheet(f"background: {WARNING_TINT}; padding: 2px")
        self._soon = delayed(self.label.native, self._refresh, SETTLE_MS)
        source.changed.connect(self._soon)
        follow(self.label.native, [viewer.layers.events], self._layers_changed)
        self._refresh()

    def undo(self) -> None:
        mask, measured = self._masks()
        if mask is None:
            layer_list.hide(cropping_shapes(self._viewer))
        else:
            mask.data = measured.astype(np.uint8)

    def _layers_changed(self, event: Any) -> None:
        if event.type in ("paint", "data", "visible", "removed", "set_data"):
            self._soon()

    def _masks(self) -> tuple[Any, Any]:
        mask = sibling(self._viewer.layers, self._source.value, "mask")
        return mask, None if mask is None else measured_mask(self._source.value)

    def _refresh(self) -> None:
        (mask, measured), text = self._masks(), ""
        if mask is not None and mask.data.shape == measured.shape:
            if erased := int(np.count_nonzero(measured & (mask.data == 0))):
                text = f"{count(erased, 'sample')} erased. {link('Restore')}"
        elif role_of(self._source.value) != "measurements" and cropping_shapes(self._viewer):
            text = f"A rectangle crops the images. {link('Take them whole')}"
        self.label.value, self.label.visible = text, bool(text)
