"""The table of a run's changed regions. A click on a row goes there."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtWidgets import QAbstractItemView, QTableView

from napari_jhbl.gui.state.runs import Run, Table
from napari_jhbl.gui.widgets.controls import CHOSEN
from napari_jhbl.model.wording import moment, number

FIRST = ("slice", "frame", "date", "time", "area", "pixels", "mean change")  # the rest follows
LEFT_OUT = ("region", "date before", "direction")  # the sign of the change gives the direction
SURROUNDINGS = 6  # the view is this many times as wide as a square of the region's area
NARROWEST_VIEW = 48  # pixels
STYLE = f"QHeaderView::section {{ padding: 2px 4px }} QTableView::item:selected {{ {CHOSEN} }}"


class RegionsTable(QTableView):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer, self.rows = viewer, _Rows(self)
        self.setModel(self.rows)
        self.setToolTip("Click a row to go there, or a heading to sort.")
        self.setStyleSheet(STYLE)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        numbers: Any = self.verticalHeader()
        numbers.hide()
        numbers.setDefaultSectionSize(self.fontMetrics().height() + 4)
        headings: Any = self.horizontalHeader()
        headings.setResizeContentsPrecision(50)
        headings.setHighlightSections(False)
        headings.sectionClicked.connect(self.rows.sort_by)
        selection: Any = self.selectionModel()
        selection.currentRowChanged.connect(self._go_to)
        self.clicked.connect(self._go_to)

    def set_run(self, run: Run | None) -> None:
        self.rows.set_run(run)
        self.resizeColumnsToContents()

    def keyPressEvent(self, event: Any) -> None:
        """Letters are the viewer's shortcuts."""
        if event.text().isalpha():
            event.ignore()
        else:
            super().keyPressEvent(event)

    def _go_to(self, index: QModelIndex) -> None:
        if not index.isValid() or (run := self.rows.run) is None:
            return
        region, dims = self.rows.region(index.row()), self._viewer.dims
        slice_ = region.get("slice", 0)
        point = run.place.to_world(region["frame"], slice_, region["row"], region["column"])
        dims.set_point(range(-len(point), -2), point[:-2])
        view = max(NARROWEST_VIEW, SURROUNDINGS * np.sqrt(region["pixels"]))
        camera = self._viewer.scene.camera
        camera.center = (0, *(point[axis - dims.ndim] for axis in dims.displayed[-2:]))
        camera.zoom = min(self._viewer.canvas.size) / (view * abs(run.place.scale[-1]))


class _Rows(QAbstractTableModel):
    """Only the rows in sight are put into words, so there may be any number. Largest first."""

    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self.set_run(None)

    def set_run(self, run: Run | None) -> None:
        self.beginResetModel()
        self.run = run
        self._table: Table = run.regions if run else {}
        self._headings = _headings(self._table)
        self._order = np.argsort(-self._table.get("pixels", np.empty(0)), kind="stable")
        self._sorted_by = ""
        self.endResetModel()

    def region(self, row: int) -> dict[str, Any]:
        return {heading: values[self._order[row]] for heading, values in self._table.items()}

    def sort_by(self, column: int) -> None:
        """Upwards, and downwards at the second click."""
        self.beginResetModel()
        heading = self._headings[column]
        again, self._sorted_by = heading == self._sorted_by, heading
        values = self._table[heading][self._order]
        self._order = self._order[::-1] if again else self._order[values.argsort(kind="stable")]
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return len(self._order)

    def columnCount(self, parent: Any = None) -> int:
        return len(self._headings)

    def headerData(self, section: int, orientation: Any, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        if not across or role != Qt.ItemDataRole.DisplayRole or section >= len(self._headings):
            return None
        return self._headings[section].removeprefix("mean ")

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role != Qt.ItemDataRole.DisplayRole or self.run is None:
            return None
        heading, region = self._headings[index.column()], self.region(index.row())
        value = region[heading]
        if heading == "date":
            return moment(self.run.geometry, int(region["frame"]))
        if heading.startswith("mean change"):
            return "+" * bool(value > 0) + number(value)
        if heading in ("row", "column"):
            return f"{value:.0f}"
        if isinstance(value, str):
            return value
        return number(value, 3 if heading.startswith(FIRST) else 7)


def _headings(table: Table) -> list[str]:
    """What fits the panel comes first."""
    shown = [heading for heading in table if heading not in LEFT_OUT]
    first = [heading for start in FIRST for heading in shown if heading.startswith(start)]
    if any(heading.startswith("area") for heading in first):
        first.remove("pixels")
    return first + [heading for heading in shown if heading not in first]
