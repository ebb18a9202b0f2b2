"""How much of each frame changed, as bars over a strip in the colours of the dates."""

from collections.abc import Iterable, Sequence

import numpy as np

from napari_jhbl.model.wording import number
from napari_jhbl.saving.colours import date_colours
from napari_jhbl.saving.overview.choosing import peaks
from napari_jhbl.saving.overview.page import RULE, Box, Page
from napari_jhbl.saving.overview.panels import MARK_COLOURS, seen_over
from napari_jhbl.saving.overview.text import HEADING, LABEL, QUIET
from napari_jhbl.saving.summary import Summary

HEIGHT, AXIS, WIDEST_BAR, STRIP = 130, 70, 56, 10  # pixels
MOST_PEAKS = 4
BASELINE = "#eef1f4"
BAR_COLOURS = [seen_over(1.0, colour) for colour in MARK_COLOURS[1:]]


def draw_timeline(page: Page, summary: Summary, box: Box) -> int:
    """Brighter rises from the axis and darker hangs from it, each with its major part innermost."""
    against = "that differs from the baseline" if summary.baseline_frames else "that changed"
    page.write(f"The share of each frame {against}", box[:2], HEADING)
    plot = Box(box.left + AXIS, box.top + 48, box.width - AXIS, HEIGHT)
    edges = plot.left + np.linspace(0, plot.width, summary.frames + 1)
    darker, brighter = summary.shares[:, ::2].sum(axis=1), summary.shares[:, 1::2].sum(axis=1)
    scale = plot.height / (darker.max() + brighter.max())
    zero = round(plot.top + scale * brighter.max())
    if frames := summary.baseline_frames:
        left, right = round(edges[frames[0]]), round(edges[frames[-1] + 1])
        page.fill(Box(left, plot.top, right - left, plot.height), BASELINE)
        if right - left > QUIET.width("baseline"):
            page.write("baseline", ((left + right) / 2, plot.top + 2), QUIET, "m")
    centres = (edges[:-1] + edges[1:]) / 2
    width = max(1, min(WIDEST_BAR, int(0.8 * (edges[1] - edges[0]))))
    named = _draw_peaks(page, summary, centres, zero - scale * brighter, plot)
    for centre, shares in zip(centres, summary.shares, strict=True):
        _draw_bar(page, Box(round(centre - width / 2), zero, width, 0), scale * shares)
    page.fill(Box(plot.left, zero, plot.width, 1), QUIET.colour)
    for name, shares, y in (
        ("brighter", brighter, plot.top - 6),
        ("darker", darker, plot.bottom - 28),
    ):
        if shares.any():
            page.write(name, (plot.left - 8, y + 16 * (name == "brighter")), QUIET, "r")
            share = f"{number(100 * shares.max(), 2)}%"
            page.write(share, (plot.left - 8, y + 16 * (name == "darker")), LABEL, "r")
    return draw_dates(page, summary, plot._replace(top=plot.bottom + 6), named)


def draw_dates(page: Page, summary: Summary, box: Box, first: Sequence[int] = ()) -> int:
    """A cell in the colour of each frame. The frames in `first` are sure to be labelled."""
    frames = summary.frames
    edges = (box.left + np.linspace(0, box.width, frames + 1)).round().astype(int).tolist()
    colours = np.rint(255 * frame_colours(summary)[:, :3]).astype(int).tolist()
    for left, right, colour in zip(edges, edges[1:], colours, strict=False):
        page.fill(Box(left, box.top, right - left, STRIP), tuple(colour))
    centres = np.add(edges[:-1], edges[1:]) / 2
    wanted = (*first, 0, frames - 1, *range(0, frames, 1 + frames // 100))
    for frame, left in spaced(wanted, summary.labels, centres, box):
        page.fill(Box(int(centres[frame]), box.top + STRIP, 1, 5), QUIET.colour)
        page.write(summary.labels[frame], (left, box.top + STRIP + 5), QUIET)
    return box.top + STRIP + 5 + QUIET.line


def frame_colours(summary: Summary) -> np.ndarray:
    """As `date_colours`, with grey for frame 0, in which only a baseline can show change."""
    return np.vstack([(0.85, 0.85, 0.85, 1), date_colours(summary.frames, summary.geometry)[1:]])


def spaced(
    frames: Iterable[int], labels: Sequence[str], centres: np.ndarray, box: Box
) -> list[tuple[int, float]]:
    """Those frames, and the left ends of their labels, for which the earlier ones leave room."""
    placed: dict[int, tuple[float, float]] = {}
    for frame in dict.fromkeys(frames):
        width = LABEL.width(labels[frame])
        left = max(box.left, min(centres[frame] - width / 2, box.right - width))
        if all(left > end + 24 or left + width + 24 < start for start, end in placed.values()):
            placed[frame] = left, left + width
    return [(frame, left) for frame, (left, _) in placed.items()]


def _draw_peaks(
    page: Page, summary: Summary, centres: np.ndarray, tops: np.ndarray, plot: Box
) -> list[int]:
    """Name the frames that changed most, the first of them first, each with a line to its bar."""
    totals = summary.shares.sum(axis=1)
    ranked = [frame for frame in peaks(totals, MOST_PEAKS) if totals[frame] > totals.max() / 5]
    named = spaced(ranked, summary.labels, centres, plot)
    for frame, left in named:
        page.write(summary.labels[frame], (left, plot.top - 23), LABEL)
        page.fill(
            Box(int(centres[frame]), plot.top - 5, 1, round(tops[frame]) - plot.top + 5), RULE
        )
    return [frame for frame, _ in named]


def _draw_bar(page: Page, foot: Box, heights: np.ndarray) -> None:
    """`heights` are those of the four marks. A bar is at least a pixel high."""
    for minor, major, rising in ((0, 2, False), (1, 3, True)):
        for mark, height in ((minor, heights[minor] + heights[major]), (major, heights[major])):
            if height > 0:
                pixels = max(round(height), 1)
                top = foot.top - pixels if rising else foot.top + 1
                page.fill(foot._replace(top=top, height=pixels), BAR_COLOURS[mark])
