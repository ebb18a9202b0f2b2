"""The pictures of an output folder: what changed and when, at a glance."""

from pathlib import Path

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.folder import DATES, OVERVIEW
from napari_jhbl.saving.overview.choosing import (
    MOST_FRAMES,
    MOST_SLICES,
    shown_frames,
    shown_slices,
)
from napari_jhbl.saving.overview.events import Event, draw_events, events_of
from napari_jhbl.saving.overview.gallery import Cell, Row, all_change, draw_gallery, rows_of
from napari_jhbl.saving.overview.heading import draw_heading
from napari_jhbl.saving.overview.maps import MARK_KEY, MINOR_KEY, Maps
from napari_jhbl.saving.overview.page import GAP, MARGIN, ROOM, Box, Page
from napari_jhbl.saving.overview.panels import draw_key
from napari_jhbl.saving.overview.signals import draw_signals
from napari_jhbl.saving.overview.text import HEADING
from napari_jhbl.saving.overview.timeline import draw_timeline
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.summary import Summary

THIRD, TALLEST_MAP, SECTION, DATES_SIDE = (ROOM - 2 * GAP) // 3, 480, 20, 640  # pixels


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


def _draw_series(page: Page, summary: Summary, events: list[Event], top: int) -> None:
    left, middle, right = _thirds(top)
    maps = _main_plane(page, summary, events)
    top = max(maps.lasting(left), maps.dates(middle), draw_events(page, summary, events, right))
    if summary.shares.any():
        top = draw_timeline(page, summary, Box(MARGIN, top + SECTION, ROOM, 0))
    if len(summary.shape) == 4:
        _draw_slices(page, summary, events, top + SECTION)
    else:
        _draw_frames(page, summary, maps.view, top + SECTION)


def _draw_frames(page: Page, summary: Summary, view: View, top: int) -> None:
    frames = shown_frames(summary)
    captions = [summary.labels[frame] for frame in frames]
    for row in rows_of(summary):
        title = row.name[0].upper() + row.name[1:] + ", with each frame's change" * row.outlined
        page.write(title, (MARGIN, top), HEADING)
        cells = [Cell(row, j, view, caption) for j, caption in zip(frames, captions, strict=True)]
        top = draw_gallery(page, summary, [cells], top + HEADING.line + 2, MOST_FRAMES) + 6
        captions = [""] * len(frames)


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
    cells = [
        Cell(row, frame, maps.view, f"{row.name} {word}")
        for row in rows_of(summary)
        if row.values is not summary.images
        for frame, word in enumerate(("before", "after"))
    ]
    if cells:
        draw_gallery(page, summary, [cells], top + SECTION, max(len(cells), 4))


def _draw_pair_of_volumes(page: Page, summary: Summary, events: list[Event], top: int) -> None:
    top = _draw_slices(page, summary, events, top) + SECTION
    if not events:
        return
    page.write("Through the largest event", (MARGIN, top), HEADING)
    views = [View.of(summary, round(events[0].pixels[0][cut]), cut) for cut in (1, 2)]
    row = [Cell(all_change(summary), 1, view, "") for view in views]
    draw_gallery(page, summary, [row], top + HEADING.line + 4, MOST_SLICES, events)
    half = Box(MARGIN + ROOM // 2 + GAP, top, ROOM // 2 - GAP, 0)
    draw_events(page, summary, events, half, columns=2)


def _draw_slices(page: Page, summary: Summary, events: list[Event], top: int) -> int:
    """The first and the last volume, and all change, in the slices that changed most."""
    page.write("The slices that changed most" if events else "Some slices", (MARGIN, top), HEADING)
    top = draw_key(page, [*MARK_KEY, *MINOR_KEY], Box(MARGIN + ROOM // 3, top + 2, ROOM, 0)) + 6
    views, last = [View.of(summary, z) for z in sorted(shown_slices(summary))], summary.frames - 1
    plain = Row("images", summary.images)
    rows = [
        [Cell(row, frame, view, f"slice {view.index}, {caption}") for view in views]
        for row, frame, caption in (
            (plain, 0, f"before: {summary.labels[0]}"),
            (plain, last, f"after: {summary.labels[last]}"),
            (all_change(summary), last, "change"),
        )
    ]
    return draw_gallery(page, summary, rows, top, MOST_SLICES, events)


def _draw_one_frame(page: Page, summary: Summary, top: int) -> None:
    rows = rows_of(summary)
    if len(summary.shape) == 3:
        cells = [[Cell(row, 0, View.of(summary), row.name) for row in rows]]
    else:
        views = [View.of(summary, index) for index in shown_slices(summary)]
        cells = [[Cell(row, 0, v, f"slice {v.index}, {row.name}") for v in views] for row in rows]
    draw_gallery(page, summary, cells, top, max(len(cells[0]), 2))


def _main_plane(page: Page, summary: Summary, events: list[Event]) -> Maps:
    if len(summary.shape) == 3:
        return Maps(page, summary, View.of(summary), events)
    index = shown_slices(summary)[0]
    return Maps(page, summary, View.of(summary, index), events, f", slice {index}")


def _thirds(top: int) -> list[Box]:
    return [Box(MARGIN + n * (THIRD + GAP), top, THIRD, TALLEST_MAP) for n in range(3)]
