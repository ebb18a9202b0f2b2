"""The Recover widget: one method, in the background, with a preview and live updates."""

from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, PushButton
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QTimer

from napari_jhbl.gui import stage
from napari_jhbl.gui.form import Form, choice
from napari_jhbl.gui.layers import (
    Info,
    LayerData,
    Maker,
    info_of,
    is_input,
    is_source,
    result_layers,
)
from napari_jhbl.gui.source import Source
from napari_jhbl.gui.task import LayerChoice, Task, TaskWidget, row
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import METHODS

SETTLE_MS = 60  # a dragged slider starts one run, not one for each value it passes


class RecoverWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Recover", "Add the edges, the change and the images.")
        self.source = LayerChoice(self.viewer, is_input, is_source, "A k-space layer, or images.")
        labels = {name: method.label for name, method in METHODS.items()}
        self.method = choice(labels, "Method", Settings.declarations()["method"].help)
        self.details = CheckBox(
            text="Add jumps, s, weights and posterior std", tooltip="As further, hidden layers."
        )
        first = [self.source, self.method]
        self.form = Form(Settings, first=first, folded=[self.details], without=["method"])
        self.live = CheckBox(
            text="Update live", tooltip="Recompute when a setting changes, in the same layers."
        )
        plot = PushButton(text="Plot", tooltip="Signals, profiles along a line, and convergence.")
        self.tidy_button = PushButton(
            text="Remove earlier results", tooltip="Delete the layers of all runs but the last."
        )
        self.assemble(self.form, self.live, after=[row(plot, self.tidy_button)])
        self._shown: list[Layer] = []
        self._shown_for: tuple[Any, str] | None = None
        self._preview: list[Layer] = []
        self._settle = QTimer(self.native)
        self._settle.setSingleShot(True)
        self._settle.timeout.connect(self._update_live)
        self.form.on_change(self._setting_changed)
        self.form.controls["noise"].changed.connect(self._show_method_settings)
        self.form.controls["factor"].changed.connect(self._show_method_settings)
        self.method.changed.connect(self._show_method_settings)
        self.method.changed.connect(self._setting_changed)
        self.source.changed.connect(self._suggest_noise)
        plot.clicked.connect(lambda: stage.open_plot(self.viewer))
        self.tidy_button.clicked.connect(self._remove_earlier)
        self._suggest_noise()
        self._show_method_settings()

    def task(self, in_place: bool = False) -> Task:
        layer, details = self.source.value, self.details.value
        source, settings = Source.of(layer), self.form.values(method=self.method.value)

        def steps() -> Steps[tuple[list[LayerData], str]]:
            yield Progress("Loading", 0)
            from napari_jhbl.pipeline import recovery

            data = source.load()
            result = yield from recovery(data, settings)
            colour = [note for note in data.notes if note.startswith("Colour")]
            message = "\n".join([result.summary(), *colour, *result.notes])
            return result_layers(result, data, source.place, details), message

        def show(made: tuple[list[LayerData], str]) -> str:
            layers, message = made
            if in_place and self._can_update(layers, (layer, settings.method)):
                for shown, new in zip(self._shown, layers, strict=True):
                    stage.update(shown, new)
            else:
                prefix = f"{stage.run_prefix(self.viewer)}{settings.method} "
                self._shown = stage.present(self.viewer, layers, prefix)
                self._shown_for = (layer, settings.method)
            return message

        preview = None if in_place else partial(self._show_preview, source)
        return Task(steps, show, preview, self._remove_preview)

    def _can_update(self, layers: list[LayerData], made_for: tuple[Any, str]) -> bool:
        present = [
            info
            for shown in self._shown
            if shown in self.viewer.layers and (info := info_of(shown))
        ]
        same_maps = [info.name for info in present] == [options["name"] for _, options, _ in layers]
        return same_maps and made_for == self._shown_for

    def _setting_changed(self) -> None:
        if self.live.value:
            self.cancel()  # whatever is running is stale now
            self._settle.start(SETTLE_MS)

    def _update_live(self) -> None:
        self.launch(partial(self.task, in_place=True))

    def _show_preview(self, source: Source, images: np.ndarray) -> None:
        made = Maker(source.place, images.ndim == 2, Info("view")).image(images, "preview")
        if self._preview:
            stage.update(self._preview[0], made)
        else:
            self._preview = stage.add(self.viewer, [made])

    def _remove_preview(self) -> None:
        stage.remove(self.viewer, self._preview)
        self._preview = []

    def _remove_earlier(self) -> None:
        runs = {
            layer: found[1]
            for layer in self.viewer.layers
            if info_of(layer) and (found := stage.RUN_NAME.match(layer.name))
        }
        last = max(runs.values(), key=int, default=None)
        stage.remove(self.viewer, [layer for layer, run in runs.items() if run != last])

    def _suggest_noise(self) -> None:
        info = None if self.source.value is None else info_of(self.source.value)
        speckled = info and info.role == "images" and getattr(info.data, "noise", "") == "speckle"
        with self.form.controls["noise"].changed.blocked():
            self.form.controls["noise"].value = "speckle" if speckled else "auto"
        self._show_method_settings()

    def _show_method_settings(self) -> None:
        used, controls = set(METHODS[self.method.value].settings), self.form.controls
        if controls["noise"].value != "speckle":
            used.discard("sar_values")
        if controls["factor"].value not in ("auto", "polynomial"):
            used.discard("polynomial_order")
        self.form.show_only(used)
