"""The Compare widget: several methods side by side, with their scores."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from magicgui.widgets import CheckBox, PushButton, Table
from napari.components import ViewerModel
from qtpy.QtWidgets import QHeaderView, QStyledItemDelegate

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.mosaic import Row, mosaic
from napari_jhbl.gui.canvas.sides import show_slices
from napari_jhbl.gui.state.input_layer import source_of
from napari_jhbl.gui.state.layer_info import Info, next_number
from napari_jhbl.gui.state.runs import Recovered
from napari_jhbl.gui.state.source import Source, as_images
from napari_jhbl.gui.widgets.choices import InputChoice
from napari_jhbl.gui.widgets.controls import ask_file
from napari_jhbl.gui.widgets.form import OF_THE_DATA, Form
from napari_jhbl.gui.widgets.input_edits import InputEdits
from napari_jhbl.gui.widgets.plot_dock import plot_only_signals
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import number
from napari_jhbl.solvers import COMPARED, MASK_SETTINGS, all_methods

if TYPE_CHECKING:
    from napari_jhbl.study.compare import Comparison

HINT = "Optional: tick methods to see them side by side. A rectangle on the image picks a detail."
NEXT = "Next: pick one in Recover's list to see it in full."
ROWS = {"reconstruction": "images", "edges": "edges", "log error": "log10 error"}


class CompareWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Compare", "Run the ticked methods.", HINT)
        self.source = InputChoice(self.viewer, "Simulated k-space gets scores.")
        self.methods: dict[str, CheckBox] = {}
        self.edits = InputEdits(self.viewer, self.source)
        self.form = Form(
            Settings,
            first=[self.source, self.edits.label],
            without=["method", "reconstruct", *MASK_SETTINGS],
            folded=Settings.declarations(),
        )
        self.list_methods()
        self.table = Table(visible=False, tooltip="A heading's tooltip explains its score.")
        self.table.read_only = True
        # magicgui would pad every number to four decimals.
        self.table.native.setItemDelegate(QStyledItemDelegate(self.table.native))
        self.table.native.setStyleSheet("QHeaderView::section { padding: 2px }")
        self.table.native.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.native.verticalHeader().setDefaultSectionSize(22)
        self.save_button = PushButton(text="Save table …", tooltip="As a CSV file.", enabled=False)
        self.assemble(self.form, beside=[self.save_button], after=[self.table])
        self._comparison: Comparison | None = None
        self.source.changed.connect(lambda: self.form.reset(OF_THE_DATA))
        self.save_button.clicked.connect(self._ask_where)

    def list_methods(self) -> None:
        for name, method in all_methods().items():
            if name not in self.methods:
                box = CheckBox(
                    value=name in COMPARED, text=method.label, tooltip=f"Include {name}."
                )
                self.methods[name] = box
                self.form.add_row(box.native)

    def task(self) -> Task:
        source, settings = source_of(self.viewer, self.source.value), self.form.values()
        methods = [name for name, box in self.methods.items() if box.value]
        run_number = next_number(self.viewer.layers)

        def steps() -> Steps[tuple["Comparison", list[LayerData], list[str]]]:
            yield Progress("Loading", 0)
            from napari_jhbl.study.compare import compare

            data, remarks = source.load()
            comparison = yield from compare(data, methods, settings, source.name)
            shared = {"source": source, "number": run_number}
            runs = tuple(
                Recovered.of(result, data, remarks, scores=comparison.scores.get(method), **shared)
                for method, result in comparison.results.items()
            )
            info = Info("result", data.geometry, runs=runs)
            rows = _rows(comparison, data, source)
            columns = list(next(iter(rows.values())).cells)
            layers = mosaic(rows, columns, source.place, info, f"{runs[0].prefix} ")
            return comparison, layers, remarks

        return Task(steps, lambda made: self._show(*made))

    def save(self, path: Path, overwrite: bool = False) -> None:
        assert self._comparison
        try:
            self._comparison.save_table(path, overwrite)
            self.say(f"Saved {path}")
        except InputError as error:
            self.fail(error)

    def _show(self, comparison: "Comparison", layers: list[LayerData], remarks: list[str]) -> str:
        self._comparison, self.save_button.enabled = comparison, True
        layer_list.hide(self.viewer.layers)
        show_slices(self.viewer)
        layer_list.present(self.viewer, layers)
        layer_list.clear_canvas(self.viewer)
        plot_only_signals(self.viewer)
        self._fill_table(comparison)
        notes = [*remarks, *(f"{method}: {why}" for method, why in comparison.refusals.items())]
        if comparison.truth is None:
            notes.append("There are no scores without a truth; simulated data have one.")
        return "\n".join([*notes, NEXT])

    def _fill_table(self, comparison: "Comparison") -> None:
        from napari_jhbl.study.scores import HEADINGS

        meanings = {head: meaning for head, _, meaning in HEADINGS.values() if comparison.scores}
        meanings["time (s)"] = "How long the method took. Its first run may include compiling."
        rows = {m: scores.cells() for m, scores in comparison.scores.items()}
        cells = [
            [*rows.get(method, {}).values(), number(result.seconds, 2)]
            for method, result in comparison.results.items()
        ]
        table: Any = self.table.native
        self.table.value = {
            "data": cells,
            "index": list(comparison.results),
            "columns": [*meanings],
        }
        for column, meaning in enumerate(meanings.values()):
            table.horizontalHeaderItem(column).setToolTip(meaning)
            for row in range(len(cells)):
                table.item(row, column).setToolTip(meaning)
        table.setFixedHeight(table.verticalHeader().length() + 32)
        self.table.visible = True

    def _ask_where(self) -> None:
        if chosen := ask_file(self.native, "scores.csv"):
            self.save(*chosen)


def _rows(comparison: "Comparison", data: Data, source: Source) -> dict[str, Row]:
    """The first column is the truth, or else the input."""
    from napari_jhbl.study.compare import style

    def shown(values: np.ndarray) -> np.ndarray:
        if values.ndim == 2:
            return values[:, None]
        return values[:, *source.region] if source.region and not source.cropped else values

    panels, rows = comparison.panels(), {}
    for kind in filter(panels.__contains__, ROWS):
        cells = {name.replace("exact", "truth"): shown(x) for name, x in panels[kind].items()}
        if kind == "reconstruction" and comparison.truth is None:
            cells = {"input": shown(as_images(data))} | cells
        # Under the truth, which has no error. The plot gives the values of signals.
        corner = "bottom_left" if kind == "log error" and len(data.shape) == 3 else ""
        rows[ROWS[kind]] = Row(cells, *style(kind, panels[kind]), corner)
    return rows
