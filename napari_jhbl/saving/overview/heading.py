"""The words at the top of the overview: what was looked at, what was found, and any warnings."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.wording import count, element, number, period
from napari_jhbl.saving.overview.events import Event, events_of
from napari_jhbl.saving.overview.page import MARGIN, Box, Page
from napari_jhbl.saving.overview.text import BODY, LABEL, QUIET, TITLE
from napari_jhbl.saving.summary import Summary

WARNING, WARNING_GROUND = LABEL._replace(colour="#a40e26"), "#ffebe9"
SLICE = re.compile(r"Slice \d+ of [\d–]+")  # as the reader's note begins


def draw_heading(page: Page, summary: Summary, width: int, findings: bool = True) -> int:
    top = page.paragraph(summary.name, MARGIN, 20, width, TITLE, most=2)
    top = page.paragraph(" · ".join(facts(summary)), MARGIN, top, width, QUIET, most=3)
    if chosen := " ".join(choices(summary)):
        top = page.paragraph(chosen, MARGIN, top + 6, width, LABEL._replace(bold=True), most=3)
    if findings and summary.events is not None:
        top = page.paragraph(finding(summary), MARGIN, top + 8, width, BODY)
    for note in filter(is_warning, summary.notes):
        height = WARNING.line * len(WARNING.wrapped(note, width - 20, most=5)) + 8
        page.fill(Box(MARGIN, top + 6, width, height), WARNING_GROUND)
        top = page.paragraph(note, MARGIN + 10, top + 11, width - 20, WARNING, most=5) + 3
    return top + 18


def facts(summary: Summary) -> Iterator[str]:
    geometry, (frames, *space) = summary.geometry, summary.shape
    span = count(frames, "visit" if geometry.visits else "date" if geometry.dates else "frame")
    timed = geometry.dates or geometry.frame_times
    yield f"{span}, {period(geometry, 0, frames - 1)}" if timed else span
    if geometry.channel:
        others = f", with evidence from {' and '.join(summary.channels)}" * bool(summary.channels)
        yield geometry.channel + others
    if len(tracks := set(geometry.tracks or ())) > 1:
        yield count(len(tracks), "track")
    yield from (match[0].lower() for match in map(SLICE.match, summary.notes) if match)
    yield f"{' × '.join(map(str, space))} {element(summary.shape)}s"
    yield f"method {summary.settings.method}"
    yield f"noise level {number(summary.noise_level)}"


def choices(summary: Summary) -> Iterator[str]:
    """The settings without which a reader would misjudge the marks."""
    settings = summary.settings
    if frames := summary.baseline_frames:
        baseline = period(summary.geometry, frames[0], frames[-1])
        yield f"Marks show what differs from the baseline, {baseline}."
    if settings.only != "both":
        yield f"Only what got {settings.only} is marked."
    if settings.within or summary.within is not None:
        region = Path(settings.within).name if settings.within else "a chosen region"
        yield f"Change was looked for only within {region}."
    if settings.sensitivity != 1:
        yield f"The sensitivity is {number(settings.sensitivity)}."
    if settings.smallest_change:
        unit = " dB" * summary.speckle
        yield f"Change below {number(settings.smallest_change)}{unit} is not marked."


def finding(summary: Summary) -> str:
    events = summary.events
    if events is None or not (total := len(events["event"])):
        return "No change was found."
    if summary.frames == 2:
        minor_darker, minor_brighter, darker, brighter = summary.shares.sum(axis=0)
        verb = "is" if summary.baseline_frames else "got"
        return (
            f"{_percent(brighter + minor_brighter)} of the {_whole(summary)} {verb} brighter and "
            f"{_percent(darker + minor_darker)} darker, in {count(total, 'event')}."
        )
    lasted = events["lasted"] == "yes"
    (largest,) = events_of(summary, [0])
    if total == 1:
        return f"One event, which {_fate(largest)}: {_told(largest)}."
    many = {0: "none", total: "all"}.get(int(lasted.sum()), number(lasted.sum()))
    said = f"{count(total, 'event')}; {many} lasted. "
    said += f"The largest, which {_fate(largest)}: {_told(largest)}."
    others = np.flatnonzero(lasted & (events["grade"] == "major"))[:1]
    for event in () if largest.lasted else events_of(summary, others):
        said += f" The largest major one that lasted: {_told(event)}."
    return said


def _fate(event: Event) -> str:
    return "lasted" if event.lasted else "did not last"


def _told(event: Event) -> str:
    peak = f" (peak: {event.peak})" * (event.peak != event.when)
    return f"{event.extent}, {event.what}, {event.when}{peak}"


def _whole(summary: Summary) -> str:
    if summary.settings.within or summary.within is not None:
        return "region"
    return ("signal", "image", "volume")[len(summary.shape) - 2]


def _percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"
