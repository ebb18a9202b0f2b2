"""Small pictures in rows: the input and what was made of it, for some frames or slices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_jhbl.saving.overview.events import Event, draw_numbers
from napari_jhbl.saving.overview.page import MARGIN, ROOM, Box, Page
from napari_jhbl.saving.overview.panels import DIMMED, MARK_COLOURS, Greys, Panel
from napari_jhbl.saving.overview.text import LABEL
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.picture import contrast
from napari_jhbl.saving.summary import Summary

SPACE = 6  # pixels
STRENGTHS = ("edges", "uncertainty")


class Cell(NamedTuple):
    kind: str  # "input", "reconstruction", a frame's "change", "all change", or one of `STRENGTHS`
    frame: int
    view: View
    caption: str


def kinds_of(summary: Summary) -> list[str]:
    wanted = ("reconstruction", *STRENGTHS)
    return ["input"] * bool(summary.source) + [name for name in wanted if name in summary.maps]


def name_of(kind: str, summary: Summary) -> str:
    return summary.source[0] if kind == "input" and summary.source else kind


def draw_gallery(
    page: Page,
    summary: Summary,
    rows: Sequence[Sequence[Cell]],
    top: int,
    columns: int,
    events: Sequence[Event] = (),
) -> int:
    """Images share one range of brightness, and so do the cells of each kind of strength."""
    cells = [cell for row in rows for cell in row]
    planes = {cell: cell.view.plane(_values(summary, cell.kind)[cell.frame]) for cell in cells}
    greys = _greys(summary, planes)
    room = (ROOM + SPACE) // columns - SPACE
    for row in rows:
        sizes = [cell.view.fitted(room, 5 * room // 4) for cell in row]
        top += LABEL.line * any(cell.caption for cell in row)
        for column, (cell, size) in enumerate(zip(row, sizes, strict=True)):
            panel = Panel(page, cell.view, Box(MARGIN + column * (room + SPACE), top, *size))
            if cell.caption:
                page.paragraph(cell.caption, panel.box.left, top - LABEL.line, room, LABEL, most=1)
            _draw_cell(panel, summary, cell, planes[cell], greys[cell.kind])
            if cell is cells[0] or cell.view.cut:
                panel.add_scale()
            if cell.kind == "all change":
                draw_numbers(panel, events)
        top += max(height for _, height in sizes) + SPACE
    return top


def _draw_cell(panel: Panel, summary: Summary, cell: Cell, plane: np.ndarray, greys: Greys) -> None:
    if cell.kind in STRENGTHS:
        panel.show_strength(plane, greys)
        return
    panel.show(plane, greys, DIMMED if cell.kind == "all change" else 1)
    if cell.kind == "all change":
        panel.shade_outside(summary.within)
        panel.tint(cell.view.plane(summary.strongest), MARK_COLOURS)
    elif cell.kind == "change" and cell.frame in summary.marked_frames:
        panel.tint(cell.view.plane(summary.marks(cell.frame)), MARK_COLOURS, outlined=True)


def _values(summary: Summary, kind: str) -> np.ndarray:
    if kind == "input" and summary.source:
        return summary.source[1]
    return summary.maps[kind] if kind in STRENGTHS else summary.images


def _greys(summary: Summary, planes: dict[Cell, np.ndarray]) -> dict[str, Greys]:
    images = [x for cell, x in planes.items() if cell.kind not in ("input", *STRENGTHS)]
    images = images or [x for cell, x in planes.items() if cell.kind == "input"] or [np.zeros(1)]
    greys = dict.fromkeys((cell.kind for cell in planes), Greys.of(images, summary.speckle))
    for kind in STRENGTHS:
        if own := [x.ravel()[:: x.size // 2**14 | 1] for c, x in planes.items() if c.kind == kind]:
            greys[kind] = Greys(contrast(np.concatenate(own), "strength"))
    return greys
