"""The Simulate widget: noisy Fourier measurements of any image sequence."""

from pathlib import Path

from magicgui.widgets import PushButton
from napari.components import ViewerModel

from napari_jhbl.gui import stage
from napari_jhbl.gui.form import Form
from napari_jhbl.gui.layers import LayerData, holds_measurements, input_layers, is_input, is_source
from napari_jhbl.gui.source import Source
from napari_jhbl.gui.task import LayerChoice, Task, TaskWidget, ask_file
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.simulation import Simulation
from napari_jhbl.sampling.simulation import simulate
from napari_jhbl.saving.measurements import save_measurements

PATTERN_SETTINGS = {"full": set(), "random-rows": {"acceleration"}}
BAND_SETTINGS = {"band_start", "band_width"}


class SimulateWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(
            viewer, "Simulate", "Add the k-space, its mask and the zero-filled images."
        )
        self.source = LayerChoice(
            self.viewer,
            lambda layer: is_input(layer) and not holds_measurements(layer),
            is_source,
            "The true images, which will be measured.",
        )
        self.form = Form(Simulation, first=[self.source])
        tooltip = "Save the last simulation, with its truth, as .npz."
        self.save_button = PushButton(text="Save measurements …", tooltip=tooltip, enabled=False)
        self.assemble(self.form, after=[self.save_button])
        self._measurements: Measurements | None = None
        self.form.controls["pattern"].changed.connect(self._show_pattern_settings)
        self.save_button.clicked.connect(self._ask_where)
        self._show_pattern_settings()

    def task(self) -> Task:
        source, simulation = Source.of(self.source.value), self.form.values()

        def steps() -> Steps[tuple[Measurements, list[LayerData]]]:
            yield Progress("Loading", 0)
            images = source.load()
            yield Progress("Simulating", 0.3)
            data = simulate(images, **simulation.model_dump())  # type: ignore[arg-type]
            return data, input_layers(data, source.name, source.place)

        def show(made: tuple[Measurements, list[LayerData]]) -> str:
            self._measurements = data = made[0]
            self.save_button.enabled = True
            stage.present(self.viewer, made[1])
            return f"σ = {data.sigma:.4g}; {data.mask.mean():.0%} of k-space is measured."

        return Task(steps, show)

    def save(self, path: Path, overwrite: bool = False) -> None:
        def steps() -> Steps[None]:
            yield Progress("Saving", 0)
            assert self._measurements
            save_measurements(self._measurements, path, overwrite)

        self.launch(lambda: Task(steps, lambda _: f"Saved {path}"))

    def _ask_where(self) -> None:
        if chosen := ask_file(self, "measurements.npz"):
            self.save(*chosen)

    def _show_pattern_settings(self) -> None:
        used = PATTERN_SETTINGS.get(self.form.controls["pattern"].value, BAND_SETTINGS)
        self.form.show_only(set(self.form.controls) - BAND_SETTINGS - {"acceleration"} | used)
