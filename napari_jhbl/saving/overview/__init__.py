"""The pictures of an output folder: what changed and when, at a glance."""

from pathlib import Path

import numpy as np

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.folder import DATES, OVERVIEW
from napari_jhbl.saving.overview.events import Event, draw_events, events_of
from napari_jhbl.saving.overview.gallery import Cell, draw_gallery, kinds_of, name_of
from napari_jhbl.saving.overview.heading import draw_heading
from napari_jhbl.saving.overview.maps import MARK_KEY, MINOR_KEY, Maps
from napari_jhbl.saving.overview.page import GAP, MARGIN, ROOM, Box, Page
from napari_jhbl.saving.overview.panels import draw_key
from napari_jhbl.saving.overview.signals import draw_signals
from napari_jhbl.saving.overview.text import HEADING
from napari_jhbl.saving.overview.timeline import draw_timeline
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.summary import MAJOR_DARKER, Summary

THIRD, TALLEST_MAP, SECTION, DATES_SIDE = (ROOM - 2 * GAP) // 3, 480, 20, 640  # pixels
MOST_FRAMES, MOST_SLICES = 6, 4


def save_summary(summary: Summary, folder: Path) -> Steps[None]:
    """Straight into `folder`."""
    yield Progress("Drawing", 0)
    overview(summary).save(folder / OVERVIEW)
    if summary.frames > 1 and len(summary.shape) > 2:
        yield Progress("Drawing", 0.7)
        map_of_dates(summary).save(folder / DATES)


def overview(summary: Summary) -> Page:
    page, events = Page(), events_of(summary)
    top = draw_heading(page, summary, ROOM)
    if len(summary.shape) == 2:
        top = draw_signals(page, summary, top)
        draw_events(page, summary, events, Box(MARGIN, top, ROOM, 0), columns=3)
    elif summary.frames == 1:
        _draw_one_frame(page, summary, top)
    elif summary.frames > 2:
        _draw_series(page, summary, events, top)
    elif len(summary.shape) == 3:
        _draw_pair(page, summary, events, top)
    else:
        _draw_pair_of_volumes(page, summary, events, top)
    return page


def map_of_dates(summary: Summary) -> Page:
    page = Page(DATES_SIDE + 2 * MARGIN)
    top = draw_heading(page, summary, DATES_SIDE, findings=False)
    _main_plane(page, summary, []).dates(Box(MARGIN, top, DATES_SIDE, DATES_SIDE))
    return page


def shown_frames(summary: Summary) -> list[int]:
    """The first, the last, and the one that changed most in each stretch of time between them."""
    totals, last = summary.shares.sum(axis=1), summary.frames - 1
    stretches = filter(len, np.array_split(np.arange(1, last), MOST_FRAMES - 2))
    picks = (s[totals[s].argmax() if totals[s].any() else len(s) // 2] for s in stretches)
    return [0, *map(int, picks), last]


def shown_slices(summary: Summary) -> list[int]:
    """Those that changed most, the first of them first. Neighbours would show the same again."""
    slices = summary.shape[1]
    weights = np.zeros(slices)
    if summary.frames > 1:
        marks = summary.strongest
        weights = (marks >= MAJOR_DARKER).sum(axis=(1, 2)) + (marks > 0).mean(axis=(1, 2))
    central = -np.abs(np.arange(slices) - slices // 2)
    chosen: list[int] = []
    apart = slices / MOST_SLICES / (4 if weights.any() else 1.5)
    ranked = np.lexsort((central, weights))[::-1]
    for index in ranked[: np.count_nonzero(weights) or slices].tolist():
        if all(abs(index - other) >= apart for other in chosen):
            chosen.append(index)
    return chosen[:MOST_SLICES]


def _draw_series(page: Page, summary: Summary, events: list[Event], top: int) -> None:
    left, middle, right = _thirds(top)
    maps = _main_plane(page, summary, events)
    top = max(maps.lasting(left), maps.dates(middle), draw_events(page, summary, events, right))
    if summary.shares.any():
        top = draw_timeline(page, summary, Box(MARGIN, top + SECTION, ROOM, 0))
    if len(summary.shape) == 4:
        _draw_slices(page, summary, events, top + SECTION)
        return
    frames = shown_frames(summary)
    kinds = ["change" if kind == "reconstruction" else kind for kind in kinds_of(summary)]
    for kind in kinds + ["change"] * ("change" not in kinds):
        title = name_of(kind, summary).capitalize()
        if kind == "change":
            title = (
                "Reconstruction, with each frame's change"
                if "reconstruction" in summary.maps
                else "Change"
            )
        page.write(title, (MARGIN, top := top + (SECTION if kind == kinds[0] else 6)), HEADING)
        row = [Cell(kind, j, maps.view, summary.labels[j] * (kind == kinds[0])) for j in frames]
        top = draw_gallery(page, summary, [row], top + HEADING.line + 2, MOST_FRAMES)


def _draw_pair(page: Page, summary: Summary, events: list[Event], top: int) -> None:
    left, middle, right = _thirds(top)
    maps = _main_plane(page, summary, events)
    before, after = summary.labels
    top = max(
        maps.frame(left, 0, f"Before: {before}"),
        maps.frame(middle, 1, f"After: {after}"),
        maps.change(right),
    )
    top = draw_events(page, summary, events, Box(MARGIN, top + SECTION, ROOM, 0), columns=3)
    row = [
        Cell(kind, frame, maps.view, f"{name_of(kind, summary)} {word}")
        for kind in kinds_of(summary)
        if kind != "reconstruction"
        for frame, word in enumerate(("before", "after"))
    ]
    draw_gallery(page, summary, [row], top + SECTION, max(len(row), 4))


def _draw_pair_of_volumes(page: Page, summary: Summary, events: list[Event], top: int) -> None:
    top = _draw_slices(page, summary, events, top) + SECTION
    if not events:
        return
    page.write("Through the largest event", (MARGIN, top), HEADING)
    views = [View.of(summary, round(events[0].pixels[0][cut]), cut) for cut in (1, 2)]
    row = [Cell("all change", 1, view, "") for view in views]
    draw_gallery(page, summary, [row], top + HEADING.line + 4, MOST_SLICES, events)
    half = Box(MARGIN + ROOM // 2 + GAP, top, ROOM // 2 - GAP, 0)
    draw_events(page, summary, events, half, columns=2)


def _draw_slices(page: Page, summary: Summary, events: list[Event], top: int) -> int:
    """The first and the last volume, and all change, in the slices that changed most."""
    page.write("The slices that changed most" if events else "Some slices", (MARGIN, top), HEADING)
    top = draw_key(page, [*MARK_KEY, *MINOR_KEY], Box(MARGIN + ROOM // 3, top + 2, ROOM, 0)) + 6
    views, last = [View.of(summary, z) for z in sorted(shown_slices(summary))], summary.frames - 1
    rows = [
        [Cell(kind, frame, view, f"slice {view.index}, {caption}") for view in views]
        for kind, frame, caption in (
            ("reconstruction", 0, f"before: {summary.labels[0]}"),
            ("reconstruction", last, f"after: {summary.labels[last]}"),
            ("all change", last, "change"),
        )
    ]
    return draw_gallery(page, summary, rows, top, MOST_SLICES, events)


def _draw_one_frame(page: Page, summary: Summary, top: int) -> None:
    kinds = kinds_of(summary)
    if len(summary.shape) == 3:
        rows = [[Cell(kind, 0, View.of(summary), name_of(kind, summary)) for kind in kinds]]
    else:
        views = [View.of(summary, z) for z in sorted(shown_slices(summary))]
        rows = [
            [Cell(kind, 0, view, f"slice {view.index}, {name_of(kind, summary)}") for view in views]
            for kind in kinds
        ]
    draw_gallery(page, summary, rows, top, max(len(rows[0]), 2))


def _main_plane(page: Page, summary: Summary, events: list[Event]) -> Maps:
    if len(summary.shape) == 3:
        return Maps(page, summary, View.of(summary), events)
    index = shown_slices(summary)[0]
    return Maps(page, summary, View.of(summary, index), events, f", slice {index}")


def _thirds(top: int) -> list[Box]:
    return [Box(MARGIN + n * (THIRD + GAP), top, THIRD, TALLEST_MAP) for n in range(3)]
