"""The Simulate widget: noisy Fourier measurements of any image sequence."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Layer

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.input_layers import input_layers
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.state.input_layer import input_of, source_of
from napari_jhbl.gui.state.layer_info import runs_in
from napari_jhbl.gui.state.source import Source
from napari_jhbl.gui.widgets.choices import InputChoice
from napari_jhbl.gui.widgets.controls import ask_file
from napari_jhbl.gui.widgets.form import OF_THE_DATA, Form
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.simulation import PATTERN_SETTINGS, Simulation
from napari_jhbl.model.wording import count, number
from napari_jhbl.sampling.simulation import automatic_values, simulate
from napari_jhbl.saving.measurements import save_measurements

HINT = "Optional: measure images as a scanner or a radar would, to get scores against the truth."
OF_A_PATTERN = {name for names in PATTERN_SETTINGS.values() for name in names}


class SimulateWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Simulate", "Add the samples and their plain images.", HINT)
        tooltip = "The true images, which will be measured."
        self.source = InputChoice(self.viewer, tooltip, kspace=False)
        self.form = Form(Simulation, first=[self.source])
        tooltip = "Save the last simulation, with its truth, as .npz."
        self.save_button = PushButton(text="Save measurements …", tooltip=tooltip, enabled=False)
        self.assemble(self.form, after=[self.save_button])
        self._measurements: Measurements | None = None
        self._last: tuple[Any, list[Layer]] = (None, [])
        self.form.on_change(self._show_what_applies)
        self.source.changed.connect(lambda: self.form.reset(OF_THE_DATA))
        self.source.changed.connect(self._show_what_applies)
        self.save_button.clicked.connect(self._ask_where)
        self._show_what_applies()

    def task(self) -> Task:
        source, simulation = source_of(self.viewer, self.source.value), self.form.values()

        def steps() -> Steps[tuple[Measurements, list[LayerData]]]:
            yield Progress("Loading", 0)
            images: Any = source.load()[0]
            yield Progress("Simulating", 0.3)
            data = simulate(images, **simulation.model_dump())
            return data, input_layers(data, source.name, source.place)

        def show(made: tuple[Measurements, list[LayerData]]) -> str:
            self._measurements, self.save_button.enabled = made[0], True
            self._remove_unused(source)
            self._last = source.key, layer_list.present(self.viewer, made[1])
            described = f"{source.name}: {_described(made[0], simulation)}"
            return f"{described}\n\nNext: Recover, or Compare the methods."

        return Task(steps, show)

    def save(self, path: Path, overwrite: bool = False) -> None:
        def steps() -> Steps[None]:
            yield Progress("Saving", 0)
            assert self._measurements
            save_measurements(self._measurements, path, overwrite)

        self.launch(lambda: Task(steps, lambda _: f"Saved {path}"))

    def _remove_unused(self, source: Source) -> None:
        """Another try on the same images replaces the last, unless that was recovered."""
        key, layers = self._last
        used = (input_of(self.viewer, run) for run in runs_in(self.viewer.layers))
        if key == source.key and not any(layer in layers for layer in used):
            layer_list.remove(self.viewer, layers)

    def _ask_where(self) -> None:
        if chosen := ask_file(self.native, "measurements.npz"):
            self.save(*chosen)

    def _show_what_applies(self) -> None:
        used = PATTERN_SETTINGS[self.form.controls["pattern"].value]
        self.form.show_only(set(self.form.controls) - OF_A_PATTERN | set(used))
        automatic: dict[str, Any] = {}
        layer = self.source.value
        if layer is not None:
            plane = [int(side) for side in layer.level_shapes[0][: layer.ndim][-2:] if side > 1]
            with suppress(InputError):
                automatic = automatic_values(self.form.values(), (1, *(plane or [1])))
        self.form.show_automatic({"snr_db": "from σ", "sigma": "from the SNR"} | automatic)


def _described(data: Measurements, simulation: Simulation) -> str:
    measured = f"{data.mask.mean():.0%} of k-space is measured"
    if data.readout:
        kind = "spoke" if simulation.pattern == "spokes" else "spiral arm"
        measured = f"each frame has {count(data.mask.shape[1] // data.readout, kind)}"
    return f"σ = {number(data.sigma or 0)}; {measured}."
