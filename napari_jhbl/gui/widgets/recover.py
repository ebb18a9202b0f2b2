"""The Recover widget: one method, in the background, with a preview and live updates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, PushButton
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QShortcut

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.camera import fit_view, refitting
from napari_jhbl.gui.canvas.drawing import CROP, start_drawing
from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.input_layer import input_behind, input_of, runs_on, slices_in, source_of
from napari_jhbl.gui.state.layer_info import Info, layers_of, next_number, on_top, role_of, sibling
from napari_jhbl.gui.state.runs import Recovered, first_maps, recovering
from napari_jhbl.gui.state.source import Source
from napari_jhbl.gui.widgets.card import Card
from napari_jhbl.gui.widgets.choices import InputChoice
from napari_jhbl.gui.widgets.controls import delayed, shrinkable
from napari_jhbl.gui.widgets.form import OF_THE_DATA, Form
from napari_jhbl.gui.widgets.input_edits import InputEdits
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.switches import FLIP_KEY
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import MASK_SETTINGS, all_methods, find_method

SETTLE_MS = 60  # a dragged slider starts few runs, not one for each value it passes
HINT = "Press Recover: nothing needs tuning."
NEXT = f"Scrub, press {FLIP_KEY} to see the input, then Export."
REOPENED = "Scrub through this saved result."
TOOLS = {
    "region": ("Crop", "Drag a rectangle, and only that part is recovered."),
    "mask": ("Edit mask", "Erase samples of this frame, then Recover, to try a missing band."),
    "trajectory": ("Trajectory", "Show where the samples lie."),
}


class RecoverWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Recover", "Recover the images, edges and change.", HINT)
        self.source = InputChoice(self.viewer, "k-space or images. It follows the selected layer.")
        self.tool = PushButton()
        tooltip = Settings.declarations()["method"].help
        self.method = shrinkable(ComboBox(choices=_methods, label="Method", tooltip=tooltip))
        self.all_slices = CheckBox(
            value=True, text="All slices", tooltip="Otherwise only the slice that shows."
        )
        self.edits = InputEdits(self.viewer, self.source)
        first = [self.source, self.edits.label, self.all_slices, self.method]
        self.form = Form(
            Settings,
            first=first,
            without=["method", *MASK_SETTINGS],
            folded=["factor", "correct_motion"],
        )
        self.live = CheckBox(text="Live", tooltip="Recover again whenever a setting changes.")
        self.assemble(self.form, beside=[self.tool, self.live])
        self.card = Card(self)
        layout = self.native.layout()
        layout.insertWidget(layout.indexOf(self.bar.native), self.card, 1)
        self._preview: list[Layer] = []
        self._update_soon = delayed(self.native, self._update_live, SETTLE_MS)
        self._connect()
        self._take_up_input()

    def task(self, in_place: bool = False) -> Task:
        source = source_of(self.viewer, self.source.value, self.all_slices.value)
        earlier = self._last_on(source)
        # What is marked was chosen for one input, in its units and frames.
        marks = earlier.settings.model_dump(include=set(MASK_SETTINGS)) if earlier else {}
        area = earlier.result.within if earlier else None
        area_layer = earlier.area_layer if earlier else None
        settings = self.form.values(method=self.method.value, **marks)
        if not (in_place and earlier and earlier.settings.method == settings.method):
            earlier = None
        identity: dict[str, Any] = {"number": next_number(self.viewer.layers)}
        identity |= {"number": earlier.number, "id": earlier.id} if earlier else {}
        present = list(layers_of(self.viewer, earlier)) if earlier else []

        def steps() -> Steps[tuple[Recovered, dict[str, LayerData]]]:
            run = yield from recovering(source, settings, area, area_layer=area_layer, **identity)
            cheap = [name for name in present if name in run.maps() and name != "uncertainty"]
            return run, {name: map_layer(run, name) for name in cheap or first_maps(run)}

        preview = None if earlier else partial(self._show_preview, source)
        return Task(steps, lambda made: self._show(*made), preview, self._remove_preview)

    def _show(self, run: Recovered, layers: dict[str, LayerData]) -> None:
        if own := layers_of(self.viewer, run):
            layer_list.remove(
                self.viewer, [layer for name, layer in own.items() if name not in layers]
            )
            self.card.renew(run, layers)
        else:
            with refitting(self.viewer):
                self._present(run, list(layers.values()))

    def _present(self, run: Recovered, layers: Sequence[LayerData]) -> None:
        is_first = not runs_on(self.viewer, input_of(self.viewer, run))
        first = layer_list.present(self.viewer, layers)[0]
        if is_first:
            layer_list.show_main_event(self.viewer, run)
        given = self.card.switches.layer("input")
        if given is None:
            return
        given.visible = bool(run.source and run.source.cropped)
        if role_of(given) != "view" and "reconstruction" in run.maps():
            # So that flipping between the two compares like with like.
            first.contrast_limits, first.gamma = given.contrast_limits, given.gamma

    def _last_on(self, source: Source) -> Recovered | None:
        """The card's run, if it is one on the same part of the same layer."""
        run, layer = self.card.run, self.source.value
        if not isinstance(run, Recovered) or input_of(self.viewer, run) is not layer:
            return None
        same_part = run.source.key == source.key if run.source else not source.is_part
        return run if same_part and run.frames == source.frames else None

    def _take_up_input(self) -> None:
        """With the settings of its newest run, and without those that described other data."""
        self.live.value = False
        runs = runs_on(self.viewer, self.source.value)
        if runs and runs[0].settings.method in self.method.choices:
            self.method.value = runs[0].settings.method
            self.form.set(runs[0].settings)
        else:
            self.form.reset(OF_THE_DATA)
        self._show_what_applies()

    def _connect(self) -> None:
        self.form.on_change(self._setting_changed)
        self.method.changed.connect(self._setting_changed)
        self.source.changed.connect(self._take_up_input)
        self.card.choice.changed.connect(self._run_chosen)
        self.card.changed.connect(self._show_what_applies)
        self.tool.clicked.connect(self._use_tool)
        flip = delayed(self.native, self.card.switches.flip, 0)
        self.viewer.bind_key(FLIP_KEY, flip, overwrite=True)
        # The keys of an undocked panel do not reach the viewer, and a list would keep this one.
        shortcut = QShortcut(QKeySequence(FLIP_KEY), self.native)
        shortcut.activated.connect(flip)
        shortcut.activatedAmbiguously.connect(flip)
        keys = self.viewer.keymap
        self.native.destroyed.connect(lambda: [keys.pop(k) for k in list(keys) if keys[k] is flip])

    def _run_chosen(self) -> None:
        if not self.busy:
            self.say("")
        if (run := self.card.run) and run.source is None:  # it arrives after its input
            self._take_up_input()

    def _setting_changed(self) -> None:
        self._show_what_applies()
        if self.live.value:
            self.cancel()  # whatever is running is stale now
            self._update_soon()

    def _update_live(self) -> None:
        self.launch(partial(self.task, in_place=True))

    def _show_what_applies(self) -> None:
        layer, run, controls = self.source.value, self.card.run, self.form.controls
        on_it = run and layer and input_of(self.viewer, run) is layer
        automatic = run.automatic if run and on_it else {}
        used = set(find_method(self.method.value).settings)
        if controls["noise"].value == "gaussian":
            used -= {"sar_values", "align"}
        if controls["factor"].value not in ("auto", "polynomial"):
            used.discard("polynomial_order")
        self.form.show_only(used)
        self.form.show_automatic(automatic)
        self.form.show_row(self.all_slices, slices_in(layer) > 1)
        self.tool.text, self.tool.tooltip = TOOLS[tool := self._tool_for(layer)]
        self.tool.enabled = bool(layer and (layer.level_shapes[0][-2] > 1 or tool != "region"))
        self.advise(NEXT if isinstance(run, Recovered) else REOPENED if run else HINT)

    def _tool_for(self, layer: Any) -> str:
        if role_of(layer) != "measurements":
            return "region"
        return "trajectory" if sibling(self.viewer.layers, layer, "mask") is None else "mask"

    def _use_tool(self) -> None:
        layer, viewer = self.source.value, self.viewer
        if self._tool_for(layer) == "region":
            if input_behind(viewer, on_top(viewer)) is not layer:
                layer_list.show_only(viewer, [layer])
                fit_view(viewer)
            start_drawing(viewer, CROP, "add_rectangle", layer)
            return
        mask = sibling(viewer.layers, layer, "mask")
        layer_list.show_only(viewer, [layer, mask or layer])
        fit_view(viewer)
        viewer.layers.selection.active = mask or layer
        if mask:
            mask.mode = "erase"

    def _show_preview(self, source: Source, images: np.ndarray) -> None:
        values = source.place.shaped(images, images.ndim == 2)
        made = Maker(source.place, Info("view")).picture(values, "preview")
        if self._preview:
            layer_list.update(self._preview[0], made)
        else:
            selected = self.viewer.layers.selection.active
            self._preview = layer_list.add(self.viewer, [made])
            self.viewer.layers.selection.active = selected

    def _remove_preview(self) -> None:
        layer_list.remove(self.viewer, self._preview)
        self._preview = []


def _methods(_: object) -> list[tuple[str, str]]:
    return [(method.label, name) for name, method in all_methods().items()]
