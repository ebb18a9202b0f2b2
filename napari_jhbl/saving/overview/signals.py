"""Signals as plots, with a line for each of some frames."""

import numpy as np

from napari_jhbl.model.wording import number
from napari_jhbl.saving.colours import TIME, ramp
from napari_jhbl.saving.overview.page import MARGIN, ROOM, RULE, Box, Page
from napari_jhbl.saving.overview.panels import draw_key
from napari_jhbl.saving.overview.text import HEADING, QUIET
from napari_jhbl.saving.picture import FIRST_MAPS, MAPS
from napari_jhbl.saving.summary import Summary

HEIGHT, AXIS = 120, 70  # pixels
MOST_LINES = 6
INK = 0.8  # the yellows of the dates are too pale for a line on white


def draw_signals(page: Page, summary: Summary, top: int) -> int:
    rows = dict([summary.source] if summary.source else [])
    rows |= {MAPS[name][0]: x for name, x in summary.maps.items() if name in FIRST_MAPS}
    frames = np.unique(np.linspace(0, summary.frames - 1, MOST_LINES).round().astype(int))
    colours = INK * ramp(TIME, np.linspace(0, 1, len(frames)))
    key = [(summary.labels[j], (*colour, 1)) for j, colour in zip(frames, colours, strict=True)]
    top = draw_key(page, key, Box(MARGIN + AXIS, top, ROOM - AXIS, 0)) + 6
    for name, values in rows.items():
        page.write(name, (MARGIN + AXIS, top), HEADING)
        box = Box(MARGIN + AXIS, top + 26, ROOM - AXIS, HEIGHT)
        lines = values[frames] if values.ndim == 2 else values[None]
        _plot(page, lines.astype(float), colours if values.ndim == 2 else np.zeros((1, 3)), box)
        top = box.bottom + 14
    for share, align in ((0, "l"), (0.25, "m"), (0.5, "m"), (0.75, "m"), (1, "r")):
        sample = round(share * (summary.shape[1] - 1))
        page.write(str(sample), (box.left + share * box.width, box.bottom + 4), QUIET, align)
    return top + QUIET.line


def _plot(page: Page, lines: np.ndarray, colours: np.ndarray, box: Box) -> None:
    known = lines[np.isfinite(lines)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    low = 0 if 0 < low < high / 2 else low
    high = high if high > low else low + (abs(low) or 1)
    for value, y in ((high, box.top), (low, box.bottom)):
        page.fill(Box(box.left, y, box.width, 1), RULE)
        page.write(number(value), (box.left - 8, y - 8), QUIET, "r")
    across = np.linspace(box.left, box.right, lines.shape[1])
    for line, colour in zip(lines, np.rint(255 * colours).astype(int).tolist(), strict=True):
        down = box.bottom - box.height * (line - low) / (high - low)
        page.stroke(np.column_stack([across, down]), tuple(colour))
