"""Small pictures in rows: the input and what was made of it, for some frames or slices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from napari_jhbl.saving.overview.events import Event, draw_numbers
from napari_jhbl.saving.overview.page import MARGIN, ROOM, Box, Page
from napari_jhbl.saving.overview.panels import DIMMED, MARK_COLOURS, Greys, Panel, sampled
from napari_jhbl.saving.overview.text import LABEL
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.picture import channel_map, contrast
from napari_jhbl.saving.summary import Summary

SPACE = 6  # pixels


@dataclass(frozen=True, eq=False)
class Row:
    """One map, and how it is shown."""

    name: str
    values: Any
    strength: bool = False  # in colours that start from zero, and not as an image
    outlined: bool = False  # with each frame's change
    filled: bool = False  # with the change of all frames


class Cell(NamedTuple):
    row: Row
    frame: int
    view: View
    caption: str

    @property
    def plane(self) -> np.ndarray:
        return self.view.plane(self.row.values[self.frame])


def rows_of(summary: Summary) -> list[Row]:
    """The input, and what was made of it."""
    maps, series = summary.maps, summary.frames > 2
    others = {channel: maps.get(channel_map(channel)) for channel in summary.channels}
    own = f" of {summary.geometry.channel}" if others and summary.geometry.channel else ""
    images = {f"{summary.source[0]}{own}": summary.source[1]} if summary.source else {}
    images[f"reconstruction{own}"] = maps.get("reconstruction")
    images |= {f"reconstruction of {channel}": values for channel, values in others.items()}
    rows = [
        Row(name, x, outlined=series and (x is summary.images or name.startswith("reconstruction")))
        for name, x in images.items()
        if x is not None
    ]
    return rows + [Row(n, maps[n], strength=True) for n in ("edges", "uncertainty") if n in maps]


def all_change(summary: Summary) -> Row:
    return Row("change", summary.images, filled=True)


def draw_gallery(
    page: Page,
    summary: Summary,
    lines: Sequence[Sequence[Cell]],
    top: int,
    columns: int,
    events: Sequence[Event] = (),
) -> int:
    """The cells of one `Row` share a range of brightness."""
    planes = {cell: cell.plane for line in lines for cell in line}
    greys = {
        row: _greys(row, [x for cell, x in planes.items() if cell.row is row], summary.speckle)
        for row in {cell.row for cell in planes}
    }
    room = (ROOM + SPACE) // columns - SPACE
    for line in lines:
        sizes = [cell.view.fitted(room, 9 * room // 8) for cell in line]
        top += LABEL.line * any(cell.caption for cell in line)
        for column, (cell, size) in enumerate(zip(line, sizes, strict=True)):
            panel = Panel(page, cell.view, Box(MARGIN + column * (room + SPACE), top, *size))
            if cell.caption:
                page.paragraph(cell.caption, panel.box.left, top - LABEL.line, room, LABEL, most=1)
            _draw_cell(panel, summary, cell, planes[cell], greys[cell.row])
            if cell is lines[0][0] or cell.view.cut:
                panel.add_scale()
            if cell.row.filled:
                draw_numbers(panel, events)
        top += max(height for _, height in sizes) + SPACE
    return top


def _draw_cell(panel: Panel, summary: Summary, cell: Cell, plane: np.ndarray, greys: Greys) -> None:
    if cell.row.strength:
        panel.show_strength(plane, greys)
    else:
        panel.show(plane, greys, DIMMED if cell.row.filled else 1)
    if cell.row.filled:
        panel.shade_outside(summary.within)
        panel.tint(cell.view.plane(summary.strongest), MARK_COLOURS)
    if cell.row.outlined and cell.frame in summary.marked_frames:
        panel.tint(cell.view.plane(summary.marks(cell.frame)), MARK_COLOURS, outlined=True)


def _greys(row: Row, planes: list[np.ndarray], speckle: bool) -> Greys:
    if row.strength:
        return Greys(contrast(sampled(planes), "strength"))
    return Greys.of(planes, speckle)
