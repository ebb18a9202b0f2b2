"""The result card: what a run found and assumed, its maps, what is marked, and its events."""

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
from napari_jhbl.gui.state.background import on_gui_thread
from napari_jhbl.gui.state.curves import event_area
from napari_jhbl.gui.state.layer_info import info_of, layers_of
from napari_jhbl.gui.state.maps import KEYED
from napari_jhbl.gui.state.names import with_short_names
from napari_jhbl.gui.state.runs import Recovered, Run, first_maps
from napari_jhbl.gui.widgets.choices import RunChoice
from napari_jhbl.gui.widgets.controls import WARNING_TINT, ask_file, follow, row, text_label
from napari_jhbl.gui.widgets.events_table import EventsTable
from napari_jhbl.gui.widgets.form import in_words
from napari_jhbl.gui.widgets.marking import LIMITS, Marking
from napari_jhbl.gui.widgets.plot_dock import open_plot, shown_plot
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.side_buttons import SideButtons
from napari_jhbl.gui.widgets.switches import Switches
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import count, duration, number
from napari_jhbl.regions import is_on_earth
from napari_jhbl.saving.regions import save_regions, save_table
from napari_jhbl.solvers import MASK_SETTINGS, METHODS

NOTES_TAB, EVENTS_TAB, LIMITS_TAB = range(3)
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
        tooltip = "The curve over time of a pixel, a shape or an event; profiles; convergence."
        self.plot_button = PushButton(text="Plot", tooltip=tooltip)
        self.tidy_button = PushButton(text="Tidy", tooltip="Delete all other runs' layers.")
        self.summary, self.scores = text_label(), text_label()
        self.switches, self.sides = Switches(viewer, host.launch), SideButtons(viewer)
        self.marking = Marking(host, self.renew)
        self.notes, self.table, self.tabs = QTextBrowser(), EventsTable(viewer), QTabWidget()
        tooltip = "The events as CSV, or their regions on a map as GeoJSON."
        self.save_button = PushButton(text="Save …", tooltip=tooltip)
        self._shown: Run | None = None
        self._lay_out()
        self.choice.changed.connect(self.refresh)
        follow(self, [viewer.layers.events.removed], lambda _: self.setHidden(not self.choice.runs))
        self.choice.native.activated.connect(lambda _: self.show_run())
        self.plot_button.clicked.connect(self._open_plot)
        self.table.picked.connect(self._show_event)
        self.tidy_button.clicked.connect(self._remove_others)
        self.save_button.clicked.connect(self._ask_where)
        self.tabs.currentChanged.connect(self._offer_saving)
        self.refresh()

    @property
    def run(self) -> Run | None:
        return self.choice.run

    def refresh(self) -> None:
        run = self.run
        self.setHidden(not self.choice.runs)
        self._body.setHidden(run is None)
        self.tidy_button.enabled = run is not None
        for part in (self.switches, self.sides, self.marking, self.table):
            part.set_run(run)
        if run:
            self._describe(run)
        self._shown = run
        self._offer_saving()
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
        """Put a run in the place of its earlier state."""
        new_baseline = self.run is not None and run.baseline not in (None, self.run.baseline)
        layer_list.renew_run(self._viewer, run)
        for name, layer in layers_of(self._viewer, run).items():
            if name in layers:
                layer_list.update(layer, layers[name])
        self.refresh()
        if new_baseline and any(map(self.switches.is_on, ("lasting_change", *KEYED))):
            self.switches.switch("outline")  # which is the map that a baseline is for
        self.marking.catch_up()

    def save_events(self, path: Path, overwrite: bool = False) -> None:
        run: Any = self.run

        def steps() -> Steps[None]:
            yield Progress("Saving", 0)
            if path.suffix.lower() == ".geojson":
                yield from save_regions(run.result, path, overwrite)
            else:
                save_table(run.events, path, overwrite)

        self._host.launch(lambda: Task(steps, lambda _: f"Saved {path}"))

    def _describe(self, run: Run) -> None:
        self.summary.value = run.summary
        self.scores.visible = run.scores is not None
        if run.scores:
            self.scores.value, self.scores.tooltip = run.scores.in_words(), run.scores.explained()
        warnings, tabs = list(filter(is_warning, run.notes)), self.tabs
        took = f"The recovery took {duration(float(f'{run.seconds:.2g}'))}."
        notes = (*warnings, *(x for x in run.notes if x not in warnings), _chosen(run), took)
        self.notes.setHtml("".join(map(_paragraph, notes)))
        tabs.setTabText(NOTES_TAB, f"⚠ {count(len(warnings), 'warning')}" if warnings else "Notes")
        kind = "Regions" if "region" in run.events else "Events"
        tabs.setTabText(EVENTS_TAB, f"{kind} ({number(self.table.rows.rowCount())})")
        tabs.setTabEnabled(EVENTS_TAB, bool(run.events) and run.frames > 1)
        redrawable = isinstance(run, Recovered) and run.frames > 1
        self.marking.main.visible = redrawable
        tabs.setTabText(LIMITS_TAB, f"Limits ({n})" if (n := _limits_set(run)) else "Limits")
        tabs.setTabEnabled(LIMITS_TAB, redrawable)
        if warnings and (self._shown is None or self._shown.id != run.id):
            tabs.setCurrentIndex(NOTES_TAB)

    def _offer_saving(self, *_: Any) -> None:
        self.save_button.visible = self.tabs.currentIndex() == EVENTS_TAB

    def _open_plot(self) -> None:
        open_plot(self._viewer)
        if self.table.rows.rowCount() and self.run and len(self.run.shape) > 2:
            self._plot_event(self.table.rows.row(max(self.table.currentIndex().row(), 0)))

    def _show_event(self, event: dict[str, Any]) -> None:
        """The map of lasting change would show nothing of one that came and went."""
        if event.get("lasted") == "no" and self.switches.is_on("lasting_change"):
            self.switches.switch("outline")
        self._plot_event(event)

    def _plot_event(self, event: dict[str, Any]) -> None:
        if (plot := shown_plot(self._viewer)) and self.run:
            plot.pick(event_area(self.run, event))

    def _remove_others(self) -> None:
        infos = ((layer, info) for layer in self._viewer.layers if (info := info_of(layer)))
        others = [x for x, i in infos if i.runs and all(r.id != self.choice.value for r in i.runs)]

        def steps() -> Steps[None]:
            """napari takes a moment over each layer, and the window answers in between."""
            for done, layer in enumerate(others):
                yield Progress("Tidying", done / len(others))
                yield from on_gui_thread(layer_list.remove, self._viewer, [layer])

        self._host.launch(lambda: Task(steps))

    def _ask_where(self) -> None:
        run = self.run
        on_a_map = isinstance(run, Recovered) and len(run.shape) == 3 and is_on_earth(run.geometry)
        if chosen := ask_file(self, "events.csv", *[".geojson"] * on_a_map):
            self.save_events(*chosen)

    def _lay_out(self) -> None:
        self.setStyleSheet(STYLE)
        self.summary.native.setStyleSheet("font-weight: bold")
        self.summary.native.setWordWrap(False)  # a second line would move the sliders
        self.summary.tooltip = "The shares of the scene that ever changed, and that end changed."
        document: Any = self.notes.document()
        document.setDefaultStyleSheet("p { margin: 0 0 4px }")
        self.marking.limits.margins = (4, 4, 4, 0)
        self.marking.limits.native.layout().addStretch()
        for page in (self.notes, self.table, self.marking.limits.native):
            self.tabs.addTab(page, "")
        self.tabs.setTabToolTip(LIMITS_TAB, "Mark only larger change, one direction or one area.")
        self.tabs.setCornerWidget(self.save_button.native, Qt.Corner.TopRightCorner)
        self.tabs.setMinimumHeight(126)
        self.tabs.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._body = QWidget()
        self._head = row(self.choice, self.plot_button, self.tidy_button)
        whole, body = QVBoxLayout(self), QVBoxLayout(self._body)
        for layout, top in ((whole, 6), (body, 0)):
            layout.setContentsMargins(0, top, 0, 0)
            layout.setSpacing(3)
        whole.addWidget(self._head.native)
        whole.addWidget(self._body, 1)
        whole.addStretch()
        texts = self.summary.native, self.scores.native
        for part in (*texts, self.switches, self.sides, self.marking.main.native):
            body.addWidget(part)
        body.addWidget(self.tabs, 1)


def _paragraph(note: str) -> str:
    tint = f' style="background: {WARNING_TINT}"' * is_warning(note)
    return f"<p{tint}>{escape(with_short_names(note))}</p>"


def _limits_set(run: Run) -> int:
    declared = Settings.declarations()
    limited = isinstance(run, Recovered) and run.result.within is not None
    return limited + sum(getattr(run.settings, n) != declared[n].default for n in LIMITS)


def _chosen(run: Run) -> str:
    """What the method's automatic settings stood for. The mask's own controls say theirs."""
    declared, method = Settings.declarations(), METHODS.get(run.settings.method)
    names = (n for n in (method.settings if method else ["noise"]) if n not in MASK_SETTINGS)
    left = (n for n in names if n in run.automatic and getattr(run.settings, n) in ("auto", None))
    parts = [f"{declared[n].label}: {in_words(declared[n], run.automatic[n])}" for n in left]
    return f"Chosen automatically. {'; '.join(parts)}." if parts else ""
