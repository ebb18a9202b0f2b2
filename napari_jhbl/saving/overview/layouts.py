"""What goes where on the overview, for a series, a pair, a volume or a single frame."""

from napari_jhbl.saving.overview.choosing import (
    MOST_FRAMES,
    MOST_SLICES,
    Slices,
    chosen_slices,
    shown_frames,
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


class Layout:
    """Each part is drawn from a given top. If another may follow, it returns its bottom."""

    def __init__(self, summary: Summary) -> None:
        self.summary, self.events = summary, events_of(summary)
        volume = len(summary.shape) == 4
        self.slices, self.focus = chosen_slices(summary) if volume else Slices([], ())

    def overview(self) -> Page:
        page, summary = Page(), self.summary
        top = draw_heading(page, summary, ROOM)
        if len(summary.shape) == 2:
            self._event_columns(page, draw_signals(page, summary, top))
        elif summary.frames == 1:
            self._one_frame(page, top)
        elif summary.frames > 2:
            self._series(page, top)
        elif self.slices:
            self._other_sides(page, self._slices(page, top) + SECTION)
        else:
            self._pair(page, top)
        return page

    def map_of_dates(self) -> Page:
        page = Page(DATES_SIDE + 2 * MARGIN)
        top = draw_heading(page, self.summary, DATES_SIDE, findings=False)
        self._maps(page, []).dates(Box(MARGIN, top, DATES_SIDE, DATES_SIDE))
        return page

    def _series(self, page: Page, top: int) -> None:
        (left, middle, right), maps = _thirds(top), self._maps(page, self.events)
        listed = draw_events(page, self.summary, self.events, right)
        top = max(maps.lasting(left), maps.dates(middle), listed) + SECTION
        if self.summary.shares.any():
            top = draw_timeline(page, self.summary, Box(MARGIN, top, ROOM, 0)) + SECTION
        if self.slices:
            self._slices(page, top)
        else:
            self._frames(page, maps.view, top)

    def _frames(self, page: Page, view: View, top: int) -> None:
        captions = {frame: self.summary.labels[frame] for frame in shown_frames(self.summary)}
        for row in rows_of(self.summary):
            title = row.name[0].upper() + row.name[1:] + ", with each frame's change" * row.outlined
            page.write(title, (MARGIN, top), HEADING)
            cells = [Cell(row, frame, view, caption) for frame, caption in captions.items()]
            top = draw_gallery(page, self.summary, [cells], top + HEADING.line + 2, MOST_FRAMES) + 6
            captions = dict.fromkeys(captions, "")

    def _pair(self, page: Page, top: int) -> None:
        (left, middle, right), maps = _thirds(top), self._maps(page, self.events)
        before, after = self.summary.labels
        maps.frame(left, 0, f"Before: {before}")
        maps.frame(middle, 1, f"After: {after}")
        top = self._event_columns(page, maps.change(right) + SECTION) + SECTION
        cells = [
            Cell(row, frame, maps.view, f"{row.name} {word}")
            for row in rows_of(self.summary)
            if row.values is not self.summary.images
            for frame, word in enumerate(("before", "after"))
        ]
        if cells:
            draw_gallery(page, self.summary, [cells], top, max(len(cells), 4))

    def _slices(self, page: Page, top: int) -> int:
        """The first and the last volume, and all change."""
        summary, last = self.summary, self.summary.frames - 1
        title = "The slices that changed most" + " below the surface" * summary.geometry.visits
        page.write(title if self.focus else "Some slices", (MARGIN, top), HEADING)
        top = draw_key(page, [*MARK_KEY, *MINOR_KEY], Box(MARGIN + ROOM // 2, top + 2, ROOM, 0))
        views = [View.of(summary, z) for z in sorted(self.slices)]
        plain = Row("images", summary.images)
        lines = [
            [Cell(row, frame, view, f"slice {view.index}, {caption}") for view in views]
            for row, frame, caption in (
                (plain, 0, f"before: {summary.labels[0]}"),
                (plain, last, f"after: {summary.labels[last]}"),
                (all_change(summary), last, "change"),
            )
        ]
        return draw_gallery(page, summary, lines, top + 6, MOST_SLICES, self.events)

    def _other_sides(self, page: Page, top: int) -> None:
        """Two cuts through the weightiest change, beside the list of events."""
        if not self.focus:
            return
        page.write(f"Across slice {self.focus[0]}, from two sides", (MARGIN, top), HEADING)
        row, below = all_change(self.summary), top + HEADING.line + 4
        cells = [Cell(row, 1, View.of(self.summary, self.focus[cut], cut), "") for cut in (1, 2)]
        draw_gallery(page, self.summary, [cells], below, MOST_SLICES, self.events)
        half = Box(MARGIN + ROOM // 2 + GAP, top, ROOM // 2 - GAP, 0)
        draw_events(page, self.summary, self.events, half, columns=2)

    def _one_frame(self, page: Page, top: int) -> None:
        rows, views = rows_of(self.summary), [View.of(self.summary, z) for z in self.slices]
        if views:
            lines = [[Cell(r, 0, v, f"slice {v.index}, {r.name}") for v in views] for r in rows]
        else:
            lines = [[Cell(row, 0, View.of(self.summary), row.name) for row in rows]]
        draw_gallery(page, self.summary, lines, top, max(len(lines[0]), 2))

    def _event_columns(self, page: Page, top: int) -> int:
        return draw_events(page, self.summary, self.events, Box(MARGIN, top, ROOM, 0), columns=3)

    def _maps(self, page: Page, events: list[Event]) -> Maps:
        """Of a volume, the slice that changed most."""
        index, place = (self.slices[0], f", slice {self.slices[0]}") if self.slices else (0, "")
        return Maps(page, self.summary, View.of(self.summary, index), events, place)


def _thirds(top: int) -> list[Box]:
    return [Box(MARGIN + n * (THIRD + GAP), top, THIRD, TALLEST_MAP) for n in range(3)]
