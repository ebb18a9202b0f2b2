"""The Plot dock: the frame on the time slider as curves, or the runs' convergence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from magicgui.widgets import PushButton
from matplotlib import rc_context
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.theme import get_theme

from napari_jhbl.gui.canvas.drawing import start_drawing
from napari_jhbl.gui.canvas.map_layers import frame_name
from napari_jhbl.gui.state.input_layer import place_of
from napari_jhbl.gui.state.layer_info import info_of, runs_in, sibling
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.runs import Recovered
from napari_jhbl.gui.state.shapes import corners_in, shapes_named
from napari_jhbl.gui.widgets.controls import choice, delayed, follow
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.gui.widgets.worker import Task
from napari_jhbl.model.data import Data
from napari_jhbl.model.result import Result
from napari_jhbl.study.profiles import Profiles

LINE = "profile line"
MODES = {"profile": "Signal or profile", "convergence": "Convergence"}
MOST_RUNS = 8
REDRAW_MS = 30
GREY = {"color": "0.55", "alpha": 0.8}


@dataclass(frozen=True)
class Subject:
    """The slice that shows of one input, and the latest runs on it."""

    layer: Any
    place: Place
    data: Data
    frame: int
    results: dict[str, Result]


class PlotWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        tooltip = "Compute the uncertainty, and shade where the truth lies with 95% confidence."
        super().__init__(viewer, "Add error band", tooltip, "")
        self.mode = choice(MODES, "Show", "The current frame, or each run's steps.")
        self.line_button = PushButton(text="Draw a line", tooltip="Then drag across the image.")
        self.margins, self.hint.visible = (2, 2, 2, 2), False
        self.button.native.setStyleSheet("")
        self.assemble(beside=[self.line_button, self.mode])
        self.figure = Figure(figsize=(5, 2.8), layout="constrained")
        canvas = FigureCanvasQTAgg(self.figure)
        canvas.setMinimumHeight(240)
        self.native.layout().addWidget(canvas, 1)
        self._profiles: Profiles | None = None
        self._draw_soon = delayed(self.native, self.draw, REDRAW_MS)
        self.mode.changed.connect(self._draw_soon)
        self.line_button.clicked.connect(self._start_line)
        viewer = self.viewer
        # The layer list passes on its layers' events: a moved line, or a result updated live.
        follow(self.native, [viewer.layers.events], self._layers_changed)
        others = [
            viewer.dims.events.point,
            viewer.layers.selection.events.active,
            viewer.events.theme,
        ]
        follow(self.native, others, self._draw_soon)
        self._draw_soon()

    def task(self) -> Task:
        subject = self._subject()
        lacking = _without_band(subject)

        def steps() -> Any:
            for result in lacking:
                yield from result.error_bars.compute()

        return Task(steps, self._draw_soon)

    def draw(self) -> None:
        subject, theme = self._subject(), get_theme(self.viewer.theme)
        self.button.enabled = not self.busy and bool(_without_band(subject))
        self.line_button.enabled = subject is not None and len(subject.data.shape) == 3
        paper, ink = theme.background.as_hex(), theme.text.as_hex()
        inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
        look: Any = {"axes.facecolor": paper, "font.size": 8, "legend.frameon": False}
        with rc_context(look | dict.fromkeys(inked, ink)):
            self.figure.clear()
            self.figure.set_facecolor(paper)
            if subject is None:
                self._explain("Load a sequence, or recover one, to see it here.")
            elif self.mode.value == "convergence":
                self._draw_convergence(subject.results)
            else:
                self._draw_profiles(subject, ink)
            self.figure.canvas.draw()

    def _draw_profiles(self, subject: Subject, ink: str) -> None:
        signals, lines = len(subject.data.shape) == 2, shapes_named(self.viewer, LINE)
        if not signals and (lines is None or not lines.visible or not len(lines.data)):
            self._explain('Press "Draw a line", and drag across the image.')
            return
        line = None if signals else corners_in(subject.place, lines, lines.data[-1])
        if self._profiles is None or self._profiles.data is not subject.data:
            self._profiles = Profiles(subject.data)
        curves = self._profiles.curves(subject.results, subject.frame, line)
        titles = ("value", "jumps" if signals else "edges", "q")
        panels = {title: each for title, each in zip(titles, curves, strict=True) if each}
        styles: dict[str, Any] = {
            name: {"color": f"C{i}"} for i, name in enumerate(subject.results)
        }
        styles["truth"] = {"color": ink, "linestyle": ":", "zorder": 3}
        heights = ((3, 4, 2) if signals else (5, 2, 2))[: len(panels)]
        column = self.figure.subplots(
            len(panels), sharex=True, squeeze=False, height_ratios=heights
        )
        legend: dict[str, Any] = {}
        for axes, (title, each) in zip(column[:, 0], panels.items(), strict=True):
            for name, values in each.items():
                (legend[name],) = axes.plot(values, lw=1, label=name, **styles.get(name, GREY))
            axes.set_ylabel(title)
        for name, band in self._profiles.bands(subject.results, subject.frame, line).items():
            shade = {"alpha": 0.3, "linewidth": 0, **styles[name]}
            legend["95% band"] = column[0, 0].fill_between(range(len(band[0])), *band, **shade)
        when = frame_name(subject.data.geometry, subject.frame)
        self.figure.legend(legend.values(), legend, title=when, loc="outside right upper")

    def _draw_convergence(self, results: dict[str, Result]) -> None:
        stages = {f"{n}: {s.stage}": s.steps for n, r in results.items() for s in r.convergence}
        if not stages:
            self._explain("Recover a sequence to see how it converged.")
            return
        axes = self.figure.subplots()
        for name, steps in stages.items():
            axes.semilogy(np.arange(len(steps)) + 1, np.maximum(steps, 1e-12), label=name)
        axes.set(xlabel="iteration", ylabel="relative step", xscale="log")
        self.figure.legend(loc="outside right upper")

    def _subject(self) -> Subject | None:
        """That of the topmost visible images of ours."""
        for layer in reversed(self.viewer.layers):
            info = info_of(layer) if layer.visible and isinstance(layer, Image) else None
            if info and info.runs and isinstance(run := info.runs[0], Recovered):
                return self._of(layer, run.place, run.inputs, run.source.key)
            if info and info.inputs:
                source = sibling(self.viewer.layers, layer, "measurements") or layer
                key = (source.unique_id, None, (slice(None),) * 2)
                return self._of(layer, place_of(layer), info.inputs, key)
        return None

    def _of(self, layer: Any, place: Place, inputs: Any, key: Any) -> Subject:
        frame, slice_, *_ = place.to_pixel(self.viewer.dims.point)
        runs = [r for r in runs_in(self.viewer.layers) if isinstance(r, Recovered)]
        runs = sorted([r for r in runs if r.source.key == key][:MOST_RUNS], key=lambda r: r.number)
        results = {f"#{run.number} {run.settings.method}": run.results[slice_] for run in runs}
        data = inputs[slice_]
        return Subject(layer, place, data, int(np.clip(frame, 0, data.shape[0] - 1)), results)

    def _start_line(self) -> None:
        if subject := self._subject():
            start_drawing(self.viewer, LINE, "add_line", subject.layer)

    def _explain(self, text: str) -> None:
        self.figure.text(0.5, 0.5, text, ha="center", va="center", size=10)

    def _layers_changed(self, event: Any) -> None:
        if event.type in ("data", "visible", "inserted", "removed"):
            self._draw_soon()


def _without_band(subject: Subject | None) -> list[Result]:
    results = subject.results.values() if subject else ()
    return [r for r in results if r.error_bars.work and r.error_bars.values is None]
