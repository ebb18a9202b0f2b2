"""The result card: what a run found and assumed, its switches, the mask's controls, its regions."""

from html import escape
from pathlib import Path
from typing import Any

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFrame, QSizePolicy, QTabWidget, QTextBrowser, QVBoxLayout, QWidget

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.camera import fit_view
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.layer_info import info_of, layers_of
from napari_jhbl.gui.state.maps import OF_THE_MASK
from napari_jhbl.gui.state.runs import Recovered, Run, first_maps
from napari_jhbl.gui.widgets.choices import RunChoice
from napari_jhbl.gui.widgets.controls import (
    WARNING_TINT,
    ask_file,
    delayed,
    follow,
    row,
    text_label,
)
from napari_jhbl.gui.widgets.events_table import RegionsTable
from napari_jhbl.gui.widgets.form import Form, in_words
from napari_jhbl.gui.widgets.plot_dock import open_plot
from napari_jhbl.gui.widgets.switches import Switches
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.gui.widgets.worker import Runner, Task
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import count, number
from napari_jhbl.regions import is_on_earth
from napari_jhbl.solvers import MASK_SETTINGS, METHODS

REDRAW_MS = 30
STYLE = """
Card { border-top: 1px solid rgba(128, 128, 128, 110) }
QTextBrowser { background: transparent; padding: 0 }
QTabBar::tab { margin: 0; padding: 4px 8px }
"""


class Card(QFrame):
    """Shows the run of the selected layer. `host` lends its progress bar, Cancel and message."""

    changed = Signal()

    def __init__(self, host: TaskWidget) -> None:
        super().__init__()
        viewer: ViewerModel = host.viewer
        self._viewer, self._host = viewer, host
        self.choice = RunChoice(viewer, "Choose a run to show it.", blank=True)
        self.plot_button = PushButton(
            text="Plot", tooltip="Profiles along a line, and convergence."
        )
        self.tidy_button = PushButton(text="Tidy", tooltip="Delete all other runs' layers.")
        self.summary, self.scores = text_label(), text_label()
        self.switches = Switches(viewer, host.launch)
        self.form = Form(Settings, without=set(Settings.declarations()) - set(MASK_SETTINGS))
        self.notes, self.table, self.tabs = QTextBrowser(), RegionsTable(viewer), QTabWidget()
        self.save_button = PushButton(text="Save regions …", tooltip="As CSV, or GeoJSON on a map.")
        self._shown_id: Any = None
        self._complaint = ""
        self._lay_out()
        self._redrawing = Runner(self)
        self._redrawing.failed.connect(host.fail)
        self._redraw_soon = delayed(self, self._redraw, REDRAW_MS)
        self.form.on_change(self._redraw_soon)
        self.choice.changed.connect(self.refresh)
        follow(self, [viewer.layers.events.removed], lambda _: self.setHidden(not self.choice.runs))
        self.choice.native.activated.connect(lambda _: self.show_run())
        self.plot_button.clicked.connect(lambda: open_plot(viewer))
        self.tidy_button.clicked.connect(self._remove_others)
        self.save_button.clicked.connect(self._ask_where)
        self.refresh()

    @property
    def run(self) -> Run | None:
        return self.choice.run

    def refresh(self) -> None:
        run = self.run
        self.setHidden(not self.choice.runs)
        self._body.setHidden(run is None)
        self.tidy_button.enabled = run is not None
        self.switches.set_run(run)
        self.table.set_run(run)
        if run:
            self._describe(run)
            self._offer_controls(run)
        self.changed.emit()

    def show_run(self) -> None:
        """The chosen run's usual maps, in place of whatever shows."""
        if (run := self.run) is None:
            return
        own = layers_of(self._viewer, run)
        layer_list.add(self._viewer, [map_layer(run, n) for n in first_maps(run) if n not in own])
        for name in reversed(first_maps(run)):
            self.switches.switch(name)
        if not own:
            fit_view(self._viewer)

    def renew(self, run: Run, layers: dict[str, LayerData]) -> None:
        """Put a run in the place of its earlier state, and catch up with the mask's controls."""
        self._redrawing.cancel()
        layer_list.renew_run(self._viewer, run)
        for name, layer in layers_of(self._viewer, run).items():
            if name in layers:
                layer_list.update(layer, layers[name])
        self.refresh()
        self._redraw_soon()

    def save_regions(self, path: Path, overwrite: bool = False) -> None:
        def task() -> Task:
            run = self.run
            assert isinstance(run, Recovered)
            return Task(lambda: run.save_regions(path, overwrite), lambda _: f"Saved {path}")

        self._host.launch(task)

    def _describe(self, run: Run) -> None:
        self.summary.value = run.summary
        self.scores.visible = run.scores is not None
        if run.scores:
            self.scores.value, self.scores.tooltip = run.scores.in_words(), run.scores.explained()
        warnings = list(filter(is_warning, run.notes))
        tinted = f' style="background: {WARNING_TINT}"'
        notes = (*warnings, *(note for note in run.notes if note not in warnings), _chosen(run))
        lines = (f"<p{tinted * is_warning(note)}>{escape(note)}</p>" for note in notes)
        self.notes.setHtml("".join(lines))
        self.tabs.setTabText(0, f"⚠ {count(len(warnings), 'warning')}" if warnings else "Notes")
        regions = len(run.regions.get("frame", ()))
        self.tabs.setTabText(1, f"Regions ({number(regions)})" if run.regions else "Regions")
        self.tabs.setTabEnabled(1, bool(run.regions) and run.frames > 1)
        self.save_button.visible = isinstance(run, Recovered) and run.frames > 1

    def _offer_controls(self, run: Run) -> None:
        """An output folder does not hold the evidence that a mask is drawn from."""
        self.form.visible = isinstance(run, Recovered) and run.frames > 1
        if not isinstance(run, Recovered):
            return
        if self._shown_id != run.id:
            self._shown_id = run.id
            self.form.set(run.settings)
            if any(map(is_warning, run.notes)):
                self.tabs.setCurrentIndex(0)
        evidence = run.results[0].evidence
        self.form.show_automatic(run.automatic)
        self.form.show_unit("smallest_change", evidence.unit if evidence else "")

    def _redraw(self) -> None:
        """One at a time, so that a dragged slider shows steps on its way."""
        run, host = self.run, self._host
        if not isinstance(run, Recovered) or self._redrawing.busy:
            return
        try:
            changes = self.form.values().model_dump(include=set(MASK_SETTINGS))
        except InputError as error:
            host.fail(error)
            self._complaint = host.message.value
            return
        if host.message.value == self._complaint:
            host.say("")
        if all(getattr(run.settings, name) == value for name, value in changes.items()):
            return
        names = [name for name in layers_of(self._viewer, run) if name in OF_THE_MASK]

        def steps() -> Steps[tuple[Run, dict[str, LayerData]]]:
            new = yield from run.redrawn(**changes)
            return new, {name: map_layer(new, name) for name in names}

        self._redrawing.start(Task(steps, lambda made: self.renew(*made)))

    def _remove_others(self) -> None:
        infos = ((layer, info) for layer in self._viewer.layers if (info := info_of(layer)))
        others = [x for x, i in infos if i.runs and all(r.id != self.choice.value for r in i.runs)]
        kept = self.choice.value
        layer_list.remove(self._viewer, others)
        self.choice.value = kept

    def _ask_where(self) -> None:
        run = self.run
        on_a_map = run is not None and run.place.slices == 1 and is_on_earth(run.geometry)
        if chosen := ask_file(self, "regions.csv", *[".geojson"] * on_a_map):
            self.save_regions(*chosen)

    def _lay_out(self) -> None:
        self.setStyleSheet(STYLE)
        self.summary.native.setStyleSheet("font-weight: bold")
        self.summary.tooltip = "The share of the pixels that changed, the learned noise, the time."
        document: Any = self.notes.document()
        document.setDefaultStyleSheet("p { margin: 0 0 4px }")
        self.tabs.addTab(self.notes, "Notes")
        self.tabs.addTab(self.table, "Regions")
        self.tabs.setCornerWidget(self.save_button.native, Qt.Corner.TopRightCorner)
        self.tabs.setMinimumHeight(130)
        self.tabs.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._body = QWidget()
        self._head = row(self.choice, self.plot_button, self.tidy_button)
        whole, body = QVBoxLayout(self), QVBoxLayout(self._body)
        for layout, top in ((whole, 6), (body, 0)):
            layout.setContentsMargins(0, top, 0, 0)
            layout.setSpacing(4)
        whole.addWidget(self._head.native)
        whole.addWidget(self._body, 1)
        whole.addStretch()
        for part in (self.summary.native, self.scores.native, self.switches, self.form.native):
            body.addWidget(part)
        body.addWidget(self.tabs, 1)


def _chosen(run: Run) -> str:
    """What the method's automatic settings stood for. The mask's own controls say theirs."""
    declared, method = Settings.declarations(), METHODS.get(run.settings.method)
    names = (n for n in (method.settings if method else ()) if n not in MASK_SETTINGS)
    left = (n for n in names if n in run.automatic and getattr(run.settings, n) in ("auto", None))
    parts = [f"{declared[n].label}: {in_words(declared[n], run.automatic[n])}" for n in left]
    return f"Chosen automatically. {'; '.join(parts)}." if parts else ""
