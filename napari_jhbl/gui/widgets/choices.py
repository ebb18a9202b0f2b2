"""Lists that follow the viewer: its inputs, and its runs."""

from typing import Any

from magicgui.widgets import ComboBox
from napari.components import ViewerModel
from superqt.utils import signals_blocked

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.camera import fit_view
from napari_jhbl.gui.state.input_layer import input_behind, is_input, runs_on
from napari_jhbl.gui.state.layer_info import info_of, on_top, role_of, runs_in, sibling
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.gui.widgets.controls import follow, follow_layers, shrinkable


class _LiveChoice(ComboBox):
    """Its entries follow the layer list."""

    def __init__(self, viewer: ViewerModel, label: str, tooltip: str) -> None:
        self._viewer = viewer
        super().__init__(label=label, tooltip=tooltip)
        shrinkable(self)
        follow_layers(viewer, self.native, self.reset_choices)
        follow(self.native, [viewer.layers.selection.events.active], self._follow_selection)
        self._follow_selection()
        self.reset_choices()

    def reset_choices(self, *_: Any) -> None:
        """magicgui's own would put new entries last."""
        chosen, entries = self.value, self._entries()
        with signals_blocked(self.native):
            self.native.clear()
            for text, value in entries:
                self.native.addItem(text, value)
                if value == chosen:
                    self.native.setCurrentIndex(self.native.count() - 1)
        if self.value != chosen:
            self.changed.emit(self.value)

    def _entries(self) -> list[tuple[str, Any]]:
        raise NotImplementedError

    def _follow_selection(self, *_: Any) -> None:
        raise NotImplementedError


class InputChoice(_LiveChoice):
    """Lists the layers that can be worked on, and follows the selected one."""

    def __init__(self, viewer: ViewerModel, tooltip: str, kspace: bool = True) -> None:
        self._kspace, self._is_blank = kspace, False
        super().__init__(viewer, "Input", tooltip)
        self.native.activated.connect(lambda _: _show_input(viewer, self.value))

    def _entries(self) -> list[tuple[str, Any]]:
        """A reconstruction is an input only if the user picks it, so it never comes first."""
        layers = [layer for layer in reversed(self._viewer.layers) if is_input(layer)]
        layers = [x for x in layers if self._kspace or role_of(x) != "measurements"]
        layers.sort(key=lambda layer: role_of(layer) == "result")
        blank = self._is_blank or bool(layers and role_of(layers[0]) == "result")
        return [*[("Choose …", None)] * blank, *((layer.name, layer) for layer in layers)]

    def _follow_selection(self, *_: Any) -> None:
        """For a result whose input is not here, it names none rather than other data."""
        selected = self._viewer.layers.selection.active
        if selected is None and self.value is None:
            selected = on_top(self._viewer)
        layer = input_behind(self._viewer, selected)
        if layer is not None or role_of(selected) == "result":
            self._is_blank = layer is None
        self.reset_choices()
        if self._is_blank or (layer is not None and layer in self.choices):
            self.value = layer


class RunChoice(_LiveChoice):
    """Lists the runs by their ids, newest first, and follows the selected layer's.

    With `blank`, a selected input that has no run yet chooses none.
    """

    def __init__(
        self, viewer: ViewerModel, tooltip: str, kind: type[Run] = Run, blank: bool = False
    ) -> None:
        self._kind, self._blank, self._is_blank = kind, blank, False
        super().__init__(viewer, "Result", tooltip)

    @property
    def runs(self) -> list[Run]:
        return [run for run in runs_in(self._viewer.layers) if isinstance(run, self._kind)]

    @property
    def run(self) -> Run | None:
        return next((run for run in self.runs if run.id == self.value), None)

    def _entries(self) -> list[tuple[str, Any]]:
        entries = [(run.title, run.id) for run in self.runs]
        return [*[("Earlier results …", "")] * self._is_blank, *entries]

    def _follow_selection(self, *_: Any) -> None:
        viewer = self._viewer
        info = info_of(selected := viewer.layers.selection.active)
        if info and info.runs:
            fitting = [run.id for run in info.runs if isinstance(run, self._kind)]
        elif (given := input_behind(viewer, selected)) is not None:
            fitting = [run.id for run in runs_on(viewer, given) if isinstance(run, self._kind)]
        else:
            return
        wanted = self.value if self.value in fitting else next(iter(fitting), None)
        self._is_blank = self._blank and wanted is None
        self.reset_choices()
        if wanted or self._is_blank:
            self.value = wanted or ""


def _show_input(viewer: ViewerModel, layer: Any) -> None:
    if layer is None:
        return
    shown = sibling(viewer.layers, layer, "view") or layer
    layer_list.show_only(viewer, [shown])
    if role_of(layer) != "result":  # selecting that would choose the input of its run
        viewer.layers.selection.active = shown
    fit_view(viewer)
