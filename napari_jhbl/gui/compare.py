"""The Compare widget: several methods side by side, with their scores."""

from pathlib import Path
from typing import TYPE_CHECKING

from magicgui.widgets import CheckBox, PushButton, Table
from napari.components import ViewerModel
from qtpy.QtWidgets import QStyledItemDelegate

from napari_jhbl.gui import stage
from napari_jhbl.gui.form import Form
from napari_jhbl.gui.layers import Info, LayerData, Maker, input_layers, is_input, is_source
from napari_jhbl.gui.source import Source
from napari_jhbl.gui.task import LayerChoice, Task, TaskWidget, ask_file
from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import COMPARED, METHODS

if TYPE_CHECKING:
    from napari_jhbl.study.compare import Comparison

SHORT = {"edges": "edges", "reconstruction": "image", "log error": "log error"}  # to fit a cell
HEADINGS = ["edge F", "moving", "PSNR", "SSIM", "time"]


class CompareWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Compare", "Run the ticked methods, and show them side by side.")
        self.source = LayerChoice(
            self.viewer, is_input, is_source, "Simulated k-space gets scores."
        )
        self.methods = {
            name: CheckBox(value=name in COMPARED, text=method.label, tooltip=f"Include {name}.")
            for name, method in METHODS.items()
        }
        first = [self.source, *self.methods.values()]
        self.form = Form(Settings, first=first, without=["method", "reconstruct"], fold_all=True)
        self.table = Table(
            visible=False,
            tooltip="F-scores of all and of moving edges, PSNR in dB, SSIM and seconds.",
        )
        self.table.read_only = True
        # magicgui would pad every number to four decimals.
        self.table.native.setItemDelegate(QStyledItemDelegate(self.table.native))
        self.table.native.setStyleSheet("QHeaderView::section { padding: 2px }")
        self.save_button = PushButton(text="Save table …", tooltip="As a CSV file.", enabled=False)
        self.assemble(self.form, after=[self.table, self.save_button])
        self._comparison: Comparison | None = None
        self.save_button.clicked.connect(self._ask_where)

    def task(self) -> Task:
        source, settings = Source.of(self.source.value), self.form.values()
        methods = [name for name, box in self.methods.items() if box.value]

        def steps() -> Steps[tuple["Comparison", list[list[LayerData]]]]:
            yield Progress("Loading", 0)
            from napari_jhbl.study.compare import compare

            data = source.load()
            comparison = yield from compare(data, methods, settings, source.name)
            return comparison, _grid_rows(comparison, data, source)

        return Task(steps, lambda made: self._show(*made))

    def save(self, path: Path, overwrite: bool = False) -> None:
        assert self._comparison
        try:
            self._comparison.save_table(path, overwrite)
            self.say(f"Saved {path}")
        except InputError as error:
            self.fail(error)

    def _show(self, comparison: "Comparison", rows: list[list[LayerData]]) -> str:
        self._comparison, self.save_button.enabled = comparison, True
        layers = [layer for row in rows for layer in row]
        stage.side_by_side(self.viewer, layers, len(rows), stage.run_prefix(self.viewer))
        scored = comparison.table()[: len(comparison.results)]
        index, cells = [row[1] for row in scored], [row[2:7] for row in scored]
        self.table.value = {"data": cells, "index": index, "columns": HEADINGS}
        self.table.native.resizeColumnsToContents()
        self.table.native.setFixedHeight(self.table.native.verticalHeader().length() + 48)
        self.table.visible = True
        notes = [f"{method}: {why}" for method, why in comparison.refusals.items()]
        if comparison.truth is None:
            notes.append("There are no scores without a truth; simulated data have one.")
        return "\n".join(notes)

    def _ask_where(self) -> None:
        if chosen := ask_file(self, "scores.csv"):
            self.save(*chosen)


def _grid_rows(comparison: "Comparison", data: Data, source: Source) -> list[list[LayerData]]:
    """A row for each kind of map, and a column for the truth and each method."""
    from napari_jhbl.study.compare import style

    maker, rows = Maker(source.place, len(data.shape) == 2, Info("result", data.geometry, data)), []
    for kind, maps in comparison.panels().items():
        look = style(kind, maps)
        made = {name: maker.but(result=comparison.results.get(name)) for name in maps}
        rows.append(
            [made[name].image(x, f"{name} {SHORT[kind]}", *look) for name, x in maps.items()]
        )
    if comparison.truth is not None:
        # The truth has no error, so its place goes to what the methods started from.
        values, options, layer_type = input_layers(data, "", source.place)[-1]
        rows[-1].insert(0, (values, options | {"name": "zero-filled"}, layer_type))
    return rows
