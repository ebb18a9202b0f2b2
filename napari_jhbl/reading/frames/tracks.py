"""Tells from which track each SAR date was seen. A slope looks otherwise from each."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time, timedelta

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.wording import count, listing

# A satellite is back on its track at the same time of day; the next track is 4 minutes off or more.
SAME_TRACK, SAME_SIDE = timedelta(minutes=2.5), timedelta(hours=3)
DAY = timedelta(days=1)
# Days after which a track recurs. Sentinel-1's 6 also serve for the 12 of NISAR and the 24 of
# RADARSAT; the others are those of COSMO-SkyMed, TerraSAR-X, ALOS-2 and Envisat.
CYCLES = (6, 12, 4, 11, 14, 35)
MOST_TRACKS = 8  # of those that only the images show
FEWEST_TRIALS, MOST_FAILURES = 6, 0.2
Labels = tuple[str, ...]


def tracks(
    geometry: Geometry, frames: int, sar: bool, sample: Callable[[], np.ndarray]
) -> tuple[Labels | None, list[str]]:
    """Each frame's track if there are several, and notes. `geometry.tracks` holds what names and
    headers say, and `sample` reads a small window of all frames."""
    if not (sar or geometry.transform):
        return None, []
    moments = [datetime.fromisoformat(date) for date in geometry.dates or ()]
    named = geometry.tracks or ("",) * frames
    if moments and max(moments) - min(moments) < DAY / 4:
        return None, []
    timed = bool(moments) and all(moment.time() != time() for moment in moments)
    if (sar and timed) or all(named):
        found, notes = _stated(named, moments if timed else [])
        if timed or notes or named[0].startswith("track"):  # one direction has several tracks
            return found, notes
    guesses = [
        (labels, how)
        for labels, how in _guesses(moments, timed, frames, sar)
        if 1 < len(set(labels)) <= MOST_TRACKS and _mostly_paired(labels)
    ]
    images = _coarse(sample()) if guesses else np.empty(0)
    shown = ((labels, how) for labels, how in guesses if _alike_within(labels, images))
    labels, how = next(shown, (None, ""))
    return labels, list(_notes(labels, f"{how} and the images")) if labels else []


def _stated(named: Labels, moments: Sequence[datetime]) -> tuple[Labels | None, list[str]]:
    """The finest grouping in which most dates have another to be compared with."""
    numbered = all(name.startswith("track") for name in named)
    options = [(named, "their names or headers")] * all(named)
    if moments:
        fine, coarse = (_by_hour(moments, gap) for gap in (SAME_TRACK, SAME_SIDE))
        options.insert(numbered, (fine, "the time of day"))
        options.append((coarse, "the time of day"))
    if len(set(options[0][0])) == 1:
        return None, []
    mixed = warning(
        f"By {options[0][1]}, most dates were seen from a track of their own. They are compared "
        "all the same, so slopes and buildings may show as change."
    )
    for j, (labels, how) in enumerate(options):
        if len(set(labels)) > 1 and _mostly_paired(labels):
            return labels, [*_notes(labels, how), *[mixed] * (j > 0)]
    return None, [mixed]


def _guesses(
    moments: Sequence[datetime], timed: bool, frames: int, sar: bool
) -> Iterator[tuple[Labels, str]]:
    if timed:
        yield _by_hour(moments, SAME_TRACK), "the time of day"
        return
    for cycle in CYCLES if moments else ():
        yield _lettered([moment.toordinal() % cycle for moment in moments]), "the dates' spacing"
    for turn in (2, 3, 4) if sar else ():
        yield _lettered([j % turn for j in range(frames)]), "their turns"


def _by_hour(moments: Sequence[datetime], gap: timedelta) -> Labels:
    """Times of day that lie together are named after the earliest, also across midnight."""
    hours = [moment - datetime.combine(moment, time()) for moment in moments]
    ticks = sorted(set(hours))
    starts = [t for j, t in enumerate(ticks) if (t - ticks[j - 1]) % DAY > gap] or ticks[:1]
    firsts = (min(starts, key=lambda start: (hour - start) % DAY) for hour in hours)
    return tuple(f"{datetime.min + first:%H:%M}" for first in firsts)


def _lettered(groups: Sequence[int]) -> Labels:
    order = list(dict.fromkeys(groups))
    return tuple(f"track {chr(ord('A') + order.index(group))}" for group in groups)


def _mostly_paired(labels: Labels) -> bool:
    return 2 * sum(n for n in Counter(labels).values() if n > 1) > len(labels)


def _coarse(images: np.ndarray, block: int = 4) -> np.ndarray:
    """(frames, blocks): mean levels on a log scale, which are NaN where a pixel has no data."""
    values = np.abs(images) if np.iscomplexobj(images) else images.astype(float)
    if not (values < 0).any():  # else they are in dB
        values = np.log(np.where(values > 0, values, np.nan))
    rows, columns = (side // block for side in values.shape[1:])
    blocks = values[:, : rows * block, : columns * block].reshape(-1, rows, block, columns, block)
    return blocks.mean(axis=(2, 4)).reshape(len(values), -1)


def _alike_within(labels: Labels, images: np.ndarray) -> bool:
    """Whether a frame is nearly always more like the next of its own track than like the frames
    of other tracks between them, though those are nearer in time."""

    def distance(i: int, j: int) -> float:
        steps = images[j] - images[i]
        steps = steps[np.isfinite(steps)]
        return float(steps.std()) if len(steps) > 1 else np.nan

    leads = []
    for i, label in enumerate(labels):
        if label in labels[i + 2 :] and labels[i + 1] != label:
            k = labels.index(label, i + 1)
            leads.append(min(distance(i, j) for j in range(i + 1, k)) - distance(i, k))
    trials = np.array(leads)[np.isfinite(leads)]
    return len(trials) >= FEWEST_TRIALS and bool((trials <= 0).mean() <= MOST_FAILURES)


def _notes(labels: Labels, how: str) -> Iterator[str]:
    sizes = Counter(labels)
    listed = listing(f"{label} ({count(n, 'date')})" for label, n in sizes.items())
    yield f"Tracks, told by {how}: {listed}. Each date is compared within its track."
    if alone := [label for label, n in sizes.items() if n == 1]:
        yield warning(f"A date that is alone in its track cannot show change: {listing(alone)}.")
