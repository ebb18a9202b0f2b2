"""The table of a run's events, the largest first. A click on a row goes there."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QAbstractItemView, QTableView

from napari_jhbl.gui.canvas.camera import zoom_to
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.gui.widgets.controls import CHOSEN
from napari_jhbl.model.wording import moment, number
from napari_jhbl.regions import Table

FIRST = ("first date", "first time", "first frame", "date", "time", "frame")  # one of them
THEN = ("volume", "area", "pixels", "mean change", "lasted", "grade", "last date", "last time")
LEFT_OUT = ("region", "date before", "direction")  # the sign of the change gives the direction
BOUNDS = {f"{end} {axis}" for end in ("first", "last") for axis in ("slice", "row", "column")}
FRAME_OF = {"date": "frame", "first date": "first frame", "last date": "last frame"}
SURROUNDINGS = 2.5  # the view is this many times as wide as the event
NARROWEST_VIEW = 48  # pixels
STYLE = f"QHeaderView::section {{ padding: 2px 4px }} QTableView::item:selected {{ {CHOSEN} }}"


class EventsTable(QTableView):
    """An earlier release's folder has no events, so its regions stand in."""

    picked = Signal(object)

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
        if run is not self.rows.run:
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
        event = self.rows.row(index.row())
        frame = event["peak frame" if "peak frame" in event else "frame"]
        point = run.place.to_world(frame, event.get("slice", 0), event["row"], event["column"])
        zoom_to(self._viewer, point, _view_of(event) * abs(run.place.scale[-1]))
        self.picked.emit(event)


class _Rows(QAbstractTableModel):
    """Only the rows in sight are put into words, so there may be any number. Largest first."""

    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self.set_run(None)

    def set_run(self, run: Run | None) -> None:
        self.beginResetModel()
        self.run = run
        self._table: Table = run.events if run else {}
        self._headings = _headings(self._table, is_pair=bool(run and run.frames == 2))
        self._order = np.argsort(-self._table.get("pixels", np.empty(0)), kind="stable")
        self._sorted_by = ""
        self.endResetModel()

    def row(self, row: int) -> dict[str, Any]:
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
        heading, event = self._headings[index.column()], self.row(index.row())
        value = event[heading]
        if heading in FRAME_OF:
            return moment(self.run.geometry, int(event[FRAME_OF[heading]]))
        if heading.startswith("mean change"):
            return "+" * bool(value > 0) + number(value)
        if heading in ("row", "column"):
            return f"{value:.0f}"
        if isinstance(value, str):
            return str(value)  # Qt shows nothing for NumPy's
        return number(value, 3 if heading.startswith((*FIRST, *THEN)) else 7)


def _headings(table: Table, is_pair: bool) -> list[str]:
    """What fits the panel comes first: when, how large, by how much, and whether it lasted."""
    shown = [heading for heading in table if heading not in (*LEFT_OUT, *BOUNDS)]
    when, then = ([h for start in x for h in shown if h.startswith(start)] for x in (FIRST, THEN))
    if any(heading.startswith(("area", "volume")) for heading in then):
        then.remove("pixels")
    first = [*when[:1], *then]
    if is_pair:  # all its change came at one time, and lasted
        first = [x for x in (*then[:2], "grade", "slice") if x in shown]
    return list(dict.fromkeys([*first, *shown]))


def _view_of(event: dict[str, Any]) -> float:
    """In pixels: all of the event, and some of its surroundings."""
    if "first row" not in event:
        return max(NARROWEST_VIEW, SURROUNDINGS**2 * np.sqrt(event["pixels"]))
    sides = (event[f"last {axis}"] - event[f"first {axis}"] + 1 for axis in ("row", "column"))
    return max(NARROWEST_VIEW, SURROUNDINGS * max(sides))
