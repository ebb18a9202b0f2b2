"""The Plot dock: the frame on the time slider as curves, or a run's convergence."""

from typing import Any

import numpy as np
from magicgui.widgets import Container, PushButton
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.components import ViewerModel
from napari.layers import Shapes
from qtpy.QtCore import QTimer

from napari_jhbl.gui.form import choice
from napari_jhbl.gui.layers import Info, info_of
from napari_jhbl.gui.task import follow, follow_layers, row
from napari_jhbl.model.result import Result
from napari_jhbl.study.profiles import Profiles

LINE = "profile line"
MODES = {"profile": "Signal or profile", "convergence": "Convergence"}
MOST_RUNS = 8
REDRAW_MS = 30
INPUT_STYLES: dict[str, dict[str, Any]] = {
    "truth": {"color": "black", "linestyle": ":", "zorder": 3},
    "input": {"color": "0.6"},
    "zero-filled": {"color": "0.7"},
    "y": {"color": "0.7"},
}


class PlotWidget(Container):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(labels=False)
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)
        self.mode = choice(MODES, "Show", "The current frame, or each run's steps.")
        self.line_button = PushButton(text="Draw a line", tooltip="Then drag across the image.")
        self.append(row(self.mode, self.line_button))
        self.margins = (2, 2, 2, 2)
        self.figure = Figure(figsize=(5, 2.8), layout="constrained")
        canvas = FigureCanvasQTAgg(self.figure)
        canvas.setMinimumHeight(260)
        self.native.layout().addWidget(canvas, 1)
        self._profiles: Profiles | None = None
        self._timer = QTimer(self.native)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.draw)
        self.mode.changed.connect(self._draw_soon)
        self.line_button.clicked.connect(self.start_line)
        follow_layers(self.viewer, self.native, self._draw_soon)
        # The layer list passes on its layers' events: a moved line, or a result updated live.
        follow(self.native, [self.viewer.layers.events], self._layer_changed)
        selection = self.viewer.layers.selection.events.active
        follow(self.native, [self.viewer.dims.events.point, selection], self._draw_soon)
        self._draw_soon()

    def start_line(self) -> None:
        lines = self._line_layer()
        if lines is None:
            subject = self._subject()
            place = (
                {}
                if subject is None
                else {"units": subject.units[-2:], "scale": subject.scale[-2:]}
            )
            lines = self.viewer.add_shapes(name=LINE, ndim=2, edge_color="yellow", **place)
        layers = self.viewer.layers
        layers.move(layers.index(lines), len(layers))
        layers.selection.active, lines.visible, lines.mode = lines, True, "add_line"

    def draw(self) -> None:
        self.figure.clear()
        layer = self._subject()
        if layer is None or (info := info_of(layer)) is None:
            self._explain("Load a sequence, or recover one, to see it here.")
        elif self.mode.value == "convergence":
            self._draw_convergence(self._results(info))
        else:
            self._draw_profiles(layer, info)
        self.figure.canvas.draw()

    def _draw_profiles(self, layer: Any, info: Info) -> None:
        assert info.data is not None
        signals, lines = len(info.data.shape) == 2, self._line_layer()
        self.line_button.enabled = not signals
        line = None
        if not signals:
            if lines is None or not len(lines.data):
                self._explain('Press "Draw a line", and drag across the image.')
                return
            corners = ([0, *lines.data_to_world(corner)] for corner in lines.data[-1])
            line = np.array([layer.world_to_data(corner)[-2:] for corner in corners])
        if self._profiles is None or self._profiles.data is not info.data:
            self._profiles = Profiles(info.data)
        frame = round(layer.world_to_data(self.viewer.dims.point)[0])
        results = self._results(info)
        panels = self._profiles.curves(results, frame, line)
        styles = INPUT_STYLES | {name: {"color": f"C{i}"} for i, name in enumerate(results)}
        column = self.figure.subplots(3, sharex=True, height_ratios=(3, 4, 2))
        titles = (f"frame {frame}", "jumps" if signals else "edges", "q")
        legend = {}
        for axes, title, curves in zip(column, titles, panels, strict=True):
            for name, values in curves.items():
                (legend[name],) = axes.plot(values, linewidth=1, label=name, **styles[name])
            axes.set_ylabel(title, fontsize=8)
            axes.tick_params(labelsize=7)
        self.figure.legend(legend.values(), legend, loc="outside right upper", fontsize=8)

    def _draw_convergence(self, results: dict[str, Result]) -> None:
        stages = {f"{n}: {s.stage}": s.steps for n, r in results.items() for s in r.convergence}
        if not stages:
            self._explain("Recover a sequence to see how it converged.")
            return
        axes = self.figure.subplots()
        for name, steps in stages.items():
            axes.semilogy(np.arange(len(steps)) + 1, np.maximum(steps, 1e-12), label=name)
        axes.set(xlabel="iteration", ylabel="relative step", xscale="log")
        self.figure.legend(loc="outside right upper", fontsize=8)

    def _subject(self) -> Any:
        """The selected layer if it is one of our sequences, or else the topmost that is."""
        layers = [*self.viewer.layers.selection, *reversed(self.viewer.layers)]
        ours = (x for x in layers if x.ndim == 3 and (info := info_of(x)) and info.data is not None)
        return next(ours, None)

    def _results(self, subject: Info) -> dict[str, Result]:
        """The latest runs on the subject's input, named as their layers are."""
        names: dict[Result, str] = {}
        for layer in self.viewer.layers:
            if (info := info_of(layer)) and info.result and info.data is subject.data:
                run = layer.name.split()[0] if layer.name.startswith("#") else f"({len(names) + 1})"
                names.setdefault(
                    info.result, f"{run} {info.result.settings.method}".replace("$", "")
                )
        return {name: result for result, name in list(names.items())[-MOST_RUNS:]}

    def _line_layer(self) -> Any:
        return next(
            (x for x in self.viewer.layers if isinstance(x, Shapes) and x.name == LINE), None
        )

    def _explain(self, text: str) -> None:
        self.figure.text(0.5, 0.5, text, ha="center", va="center")

    def _layer_changed(self, event: Any) -> None:
        if event.type == "data":
            self._draw_soon()

    def _draw_soon(self, *_: object) -> None:
        if not self._timer.isActive():
            self._timer.start(REDRAW_MS)
