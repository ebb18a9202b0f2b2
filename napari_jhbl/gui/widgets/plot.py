"""The Plot dock: curves over time, profiles across the frame that shows, or convergence."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import PushButton
from matplotlib import rc_context
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.components import ViewerModel
from napari.utils.theme import get_theme

from napari_jhbl.gui.canvas.drawing import mark_spot, start_drawing
from napari_jhbl.gui.state.curves import Area, curves_of, lacks_band, save_curves, time_columns
from napari_jhbl.gui.state.names import frame_name
from napari_jhbl.gui.state.plotted import InputViews, Plotted, plotted_in
from napari_jhbl.gui.state.shapes import shapes_named
from napari_jhbl.gui.widgets.controls import ask_file, choice, delayed, follow
from napari_jhbl.gui.widgets.plot_figures import (
    draw_convergence,
    draw_course,
    draw_profiles,
    explain,
)
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Steps

LINE, SHAPE = "profile line", "plotted shape"  # names of layers
MODES = {"time": "Over time", "profile": "Profile", "convergence": "Convergence"}
REDRAW_MS = 30
CLICK_PIXELS = 3  # a press that moves further pans the image


class PlotWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        tooltip = "Compute the uncertainty, and shade where the truth lies with 95% confidence."
        super().__init__(viewer, "Error band", tooltip, "")
        self.mode = choice(MODES, "Show", "All frames at one place, or one frame along a line.")
        self.draw_button = PushButton(tooltip="Then drag on the image.")
        self.save_button = PushButton(text="Save …", tooltip="The curves that show, as CSV.")
        self.margins, self.hint.visible = (2, 2, 2, 2), False
        self.button.native.setStyleSheet("")
        self.assemble(beside=[self.draw_button, self.save_button, self.mode])
        self.figure = Figure(figsize=(5, 2.4), layout="constrained")
        canvas = FigureCanvasQTAgg(self.figure)
        # The bar and the message take their room from the figure, and not from the image.
        self.native.setMinimumHeight(250)
        canvas.setMinimumHeight(130)
        self.native.layout().insertWidget(2, canvas, 1)
        self.curves: dict[str, np.ndarray] = {}
        self._first_columns: dict[str, Any] = {}
        self._views: InputViews | None = None
        self._picked: tuple[Any, Area | None] = (None, None)  # with the key of what it lies on
        self._draw_soon = delayed(self.native, self.draw, REDRAW_MS)
        self._connect()
        self._draw_soon()

    def task(self) -> Task:
        lacking: list[Any] = self._without_band(plotted_in(self.viewer))

        def steps() -> Steps[None]:
            for run in lacking:
                yield from run.prepare("uncertainty")

        return Task(steps, self._draw_soon)

    def pick(self, area: Area | None, point: tuple[float, ...] | None = None) -> None:
        """Show these pixels over time. `point` is where the user clicked, if they did."""
        if area and (plotted := plotted_in(self.viewer)):
            self._picked, self.mode.value = (plotted.key, area), "time"
            mark_spot(self.viewer, point, plotted.layer)
            self._draw_soon()

    def save(self, path: Path, overwrite: bool = False) -> None:
        try:
            save_curves(self.curves, self._first_columns, path, overwrite)
            self.say(f"Saved {path}")
        except InputError as error:
            self.fail(error)

    def draw(self) -> None:
        plotted, theme = plotted_in(self.viewer), get_theme(self.viewer.theme)
        paper, ink = theme.background.as_hex(), theme.text.as_hex()
        inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
        look: Any = {"axes.facecolor": paper, "font.size": 8, "legend.frameon": False}
        self.curves = {}
        with rc_context(look | dict.fromkeys(inked, ink)):
            self.figure.clear()
            self.figure.set_facecolor(paper)
            if plotted is None:
                explain(self.figure, "Load a sequence, or recover one, to see it here.")
            elif self.mode.value == "convergence":
                draw_convergence(self.figure, plotted.results)
            else:
                {"time": self._course, "profile": self._profiles}[self.mode.value](plotted, ink)
            self.figure.canvas.draw()
        self.button.enabled = not self.busy and bool(self._without_band(plotted))
        self.draw_button.text = "Draw a shape" if self.mode.value == "time" else "Draw a line"
        self.draw_button.enabled = plotted is not None and len(plotted.shape) > 2
        self.save_button.enabled = bool(self.curves)

    def _course(self, plotted: Plotted, ink: str) -> None:
        key, area = self._picked
        if area is None or key != plotted.key:
            explain(self.figure, "Click a pixel or an event's row, or draw a shape.")
            return
        views, run = self._views_of(plotted), plotted.run
        self.curves = curves_of(area, views.images if views else None, run)
        self._first_columns = time_columns(plotted.geometry, plotted.shape[0])
        baseline = run.baseline if run else None
        draw_course(self.figure, self.curves, plotted.geometry, plotted.frame, baseline, ink)
        self.figure.axes[0].set_title(f"{area.name}   (click any pixel for its curve)", size=8)

    def _profiles(self, plotted: Plotted, ink: str) -> None:
        signals, lines = len(plotted.shape) == 2, shapes_named(self.viewer, LINE)
        if (views := self._views_of(plotted)) is None:
            explain(self.figure, "A profile needs the input, which did not open with this result.")
            return
        if not signals and (lines is None or not lines.visible or not len(lines.data)):
            explain(self.figure, 'Press "Draw a line", and drag across the image.')
            return
        given = plotted.results, plotted.frame, None if signals else plotted.along(lines)
        titles = ("value", "jumps" if signals else "edges", "q")
        panels = {t: x for t, x in zip(titles, views.profiles.curves(*given), strict=True) if x}
        when = frame_name(plotted.geometry, plotted.frame)
        draw_profiles(self.figure, panels, views.profiles.bands(*given), [*given[0]], when, ink)
        self.curves = {f"{t}: {n}": x for t, each in panels.items() for n, x in each.items()}
        self._first_columns = {"pixel": range(len(next(iter(self.curves.values()))))}

    def _views_of(self, plotted: Plotted) -> InputViews | None:
        if self._views is None or self._views.data is not plotted.data:
            self._views = None if plotted.data is None else InputViews(plotted.data)
        return self._views

    def _without_band(self, plotted: Plotted | None) -> list[Any]:
        runs = [] if not plotted else [plotted.run] if self.mode.value == "time" else plotted.runs
        return list(filter(lacks_band, runs))

    def _connect(self) -> None:
        viewer = self.viewer
        self.mode.changed.connect(self._draw_soon)
        self.draw_button.clicked.connect(self._start_drawing)
        self.save_button.clicked.connect(self._ask_where)
        self._shape_drawn = delayed(self.native, self._pick_shape, 0)
        # The layer list passes on its layers' events: a moved line, or a result updated live.
        follow(self.native, [viewer.layers.events], self._layers_changed)
        others = [viewer.dims.events.point, viewer.layers.selection.events.active]
        follow(self.native, [*others, viewer.events.theme], self._draw_if_shown)
        callbacks, pressed = viewer.mouse_drag_callbacks, self._pressed
        callbacks.append(pressed)
        self.native.destroyed.connect(lambda: callbacks.remove(pressed))

    def _draw_if_shown(self, _: Any = None) -> None:
        if self.native.isVisible():
            self._draw_soon()

    def _layers_changed(self, event: Any) -> None:
        if event.type in ("data", "visible", "inserted", "removed"):
            self._draw_if_shown()
        is_finished = event.type == "data" and getattr(event, "action", "") in ("added", "changed")
        if is_finished and shapes_named(self.viewer, SHAPE) in event.sources:
            self._shape_drawn()

    def _pressed(self, viewer: ViewerModel, event: Any) -> Iterator[None]:
        start, active = np.array(event.pos), viewer.layers.selection.active
        is_free = viewer.dims.ndisplay == 2 and (active is None or active.mode == "pan_zoom")
        yield
        while event.type == "mouse_move":
            yield
        clicked = is_free and np.abs(event.pos - start).max() <= CLICK_PIXELS
        listening = self.native.isVisible() and self.mode.value == "time"
        if clicked and listening and (plotted := plotted_in(viewer)):
            self.pick(plotted.pixel_at(event.position), event.position)

    def _pick_shape(self) -> None:
        plotted, shapes = plotted_in(self.viewer), shapes_named(self.viewer, SHAPE)
        if plotted and shapes is not None:
            self.pick(plotted.inside(shapes))
            if shapes.mode.startswith("add"):
                shapes.mode = "pan_zoom"  # so that a click picks a pixel again

    def _start_drawing(self) -> None:
        if (plotted := plotted_in(self.viewer)) and self.mode.value == "time":
            start_drawing(self.viewer, SHAPE, "add_polygon_lasso", plotted.layer).data = []
        elif plotted:
            self.mode.value = "profile"
            start_drawing(self.viewer, LINE, "add_line", plotted.layer)

    def _ask_where(self) -> None:
        if chosen := ask_file(self.native, "curves.csv"):
            self.save(*chosen)
