"""The largest events as a numbered list, and their numbers on a map."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_jhbl.model.wording import event_in_words, number
from napari_jhbl.saving.colours import BRIGHTER, DARKER
from napari_jhbl.saving.overview.page import Box, Page, Point
from napari_jhbl.saving.overview.panels import Panel
from napari_jhbl.saving.overview.text import HEADING, LABEL, QUIET, Style
from napari_jhbl.saving.summary import MOST_EVENTS, Summary

ENTRY, RADIUS, LEADER = 42, 10, 26  # pixels
BADGE = Style(12, "black", bold=True)
HUES = {"brighter": BRIGHTER, "darker": DARKER, "both": "#e6e6e6"}


@dataclass(frozen=True)
class Event:
    number: int
    direction: str
    what: str
    when: str
    peak: str  # when most of it is marked
    extent: str
    major: bool
    lasted: bool
    pixels: Sequence[Sequence[float]]  # as in `Summary.anchors`


def events_of(summary: Summary, rows: Iterable[int] = range(MOST_EVENTS)) -> list[Event]:
    """Those of these rows that the table has. The first rows are the largest events."""
    table = summary.events or {"event": np.empty(0)}
    chosen = (row for row in rows if row < len(table["event"]))
    return [_event({name: x.item(row) for name, x in table.items()}, summary) for row in chosen]


def draw_events(
    page: Page, summary: Summary, events: Sequence[Event], box: Box, columns: int = 1
) -> int:
    if not events:
        return box.top
    total = len((summary.events or {})["event"])
    title = (
        "Events" if total == len(events) else f"The {len(events)} largest of {number(total)} events"
    )
    page.write(title, box[:2], HEADING)
    rows, width = math.ceil(len(events) / columns), box.width // columns
    for place, event in enumerate(events):
        column, row = divmod(place, rows)
        entry = Box(box.left + column * width, box.top + 26 + row * ENTRY, width, ENTRY)
        _draw_entry(page, summary, event, entry)
    return box.top + 26 + rows * ENTRY


def draw_numbers(panel: Panel, events: Sequence[Event]) -> None:
    """Each beside its event, with a line to it, where it covers no other."""
    box, turns = panel.box, np.radians(np.arange(-45, 315, 45))
    around = LEADER * np.column_stack([np.cos(turns), np.sin(turns)])
    seen = [(e, pixels[0]) for e in events if (pixels := list(filter(panel.view.shows, e.pixels)))]
    points = [np.array(panel.point(pixel)) for _, pixel in seen]
    taken = [*points, np.array([box.left + 30, box.bottom - 14])]  # the scale bar
    for (event, _), point in zip(seen, points, strict=True):
        spots = point + np.vstack([around, 2 * around])
        low, high = np.add(box[:2], RADIUS + 2), np.subtract((box.right, box.bottom), RADIUS + 2)
        spots = spots.clip(low, np.maximum(low, high))
        room = np.linalg.norm(spots[:, None] - taken, axis=-1).min(axis=1)
        taken.append(spot := spots[np.minimum(room, LEADER).round().argmax()])
        panel.page.stroke(np.array([point, spot]), "white")
        panel.page.disc((spot[0], spot[1]), RADIUS + 1, "white")
        _draw_badge(panel.page, event, (spot[0], spot[1]))


def _draw_entry(page: Page, summary: Summary, event: Event, box: Box) -> None:
    _draw_badge(page, event, (box.left + RADIUS, box.top + 17))
    left, width = box.left + 2 * RADIUS + 9, box.width - 2 * RADIUS - 14
    style = LABEL._replace(bold=event.major)
    top = page.paragraph(f"{event.extent}, {event.what}", left, box.top, width, style, most=1)
    details = ["major" if event.major else "minor"]
    if summary.frames > 2:
        details = [event.when, "lasted" if event.lasted else "did not last", *details]
    if len(summary.shape) == 4:
        details.append(f"slice {event.pixels[0][0]:.0f}")
    page.paragraph(" · ".join(details), left, top - 1, width, QUIET, most=1)


def _draw_badge(page: Page, event: Event, centre: Point) -> None:
    page.disc(centre, RADIUS, HUES[event.direction])
    page.write(str(event.number), (centre[0], centre[1] - 8), BADGE, "m")


def _event(row: dict[str, Any], summary: Summary) -> Event:
    centre = [row[axis] for axis in ("slice", "row", "column") if axis in row]
    return Event(
        **event_in_words(row, summary.geometry, summary.shape)._asdict(),
        number=row["event"],
        direction=row["direction"],
        peak=summary.labels[row["peak frame"]],
        major=row["grade"] == "major",
        lasted=row["lasted"] == "yes",
        pixels=summary.anchors.get(row["event"], [centre]),
    )
