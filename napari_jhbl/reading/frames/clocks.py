"""Puts frames in the order of time, by all the clocks that a format has for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading

# A date, the time since some start, or a mere counter. The most trusted clock comes first.
Clocks = Mapping[str, datetime | timedelta | float | None]
NAME = "name"  # the last resort: the order in which the frames are listed
SPELLINGS = ("date, day first", "date, month first")
DAY = timedelta(days=1)


@dataclass(frozen=True)
class Timeline:
    order: list[int]
    clock: str
    moments: list[Any] | None = None  # in that order: dates or durations
    doubts: tuple[str, ...] = ()


def put_in_order(frames: Sequence[Clocks], reading: Reading) -> Timeline:
    """Each clock proposes an order, and the others vote. No one clock can be trusted: a trigger
    time restarts with each heartbeat, and an archive may renumber its files."""
    columns = {name: [frame.get(name) for frame in frames] for name in frames[0]}
    known: dict[str, list[Any]] = {n: ticks for n, ticks in columns.items() if None not in ticks}
    running = {name: ticks for name, ticks in known.items() if len(set(ticks)) > 1}
    listed = list(range(len(frames)))
    orders = {
        name: sorted(listed, key=lambda j: [running[n][j] for n in (name, *running)])
        for name in running
    }
    exact = [name for name, ticks in running.items() if len(set(ticks)) == len(frames)]

    def steps(name: str, order: list[int]) -> list[Any]:
        return [running[name][j] - running[name][i] for i, j in pairwise(order)]

    def backwards(name: str, order: list[int]) -> int:
        return sum(step < step * 0 for step in steps(name, order))

    def votes(name: str) -> tuple[bool, int, int, bool]:
        order, betters = orders[name], list(running)[: list(running).index(name)]
        overruled = any(n in exact and 2 * backwards(n, order) >= len(order) for n in betters)
        agreeing = sum(not backwards(n, order) for n in running)
        restarting = sum(_keep_pace(steps(n, order), steps(name, order)) for n in running)
        return not overruled, agreeing, restarting, name in exact

    best = max(orders, key=votes, default=NAME)
    orders[NAME] = listed
    clock = best if len(frames) == 1 else _asked(reading, list(orders)) or best
    order = orders[clock]
    timed = [n for n in running if not backwards(n, order)]
    timed = [n for n in timed if isinstance(known[n][0], datetime | timedelta)]
    timed = [n for n in timed if n == clock or not {n, clock} <= set(SPELLINGS)]
    timer = next((n for n in timed if n in exact or known[n] == _days(known[n])), None)
    if len(frames) == 1:
        timer = next((name for name in known if name.startswith("date")), None)
    doubts = []
    for rival in [] if reading.order else [n for n in exact if orders[n] != order][:1]:
        doubt = f"By {rival} the order is another; set order={rival!r} for that."
        # A mere counter gives way to a true clock.
        tied = votes(rival) >= votes(clock) and not isinstance(known[rival][0], int | float)
        doubts.append(warning(doubt) if tied or rival in SPELLINGS else doubt)
    if (
        not (doubts or reading.order)
        and all(name in known for name in SPELLINGS)
        and clock in SPELLINGS
    ):
        other = SPELLINGS[1 - SPELLINGS.index(clock)]
        if known[other] != known[clock]:
            doubts.append(
                warning(f"Its dates can be read two ways; set order={other!r} for the other.")
            )
    if timer and timer not in exact and len(frames) > 1:
        doubts.append(warning(f"Some frames have the same {timer}, and follow their names."))
    moments = [known[timer][j] for j in order] if timer else None
    return Timeline(order, clock, moments, tuple(doubts))


def with_moments(geometry: Geometry, moments: Sequence[Any], dated: bool = True) -> Geometry:
    """With frame times in a fitting unit, and with dates if the moments are such."""
    since = [moment - moments[0] for moment in moments]
    unit, size = "ms", timedelta(milliseconds=1)
    if since[-1] >= (len(since) - 1) * DAY / 2:
        unit, size = "day", DAY
    elif since[-1] >= (len(since) - 1) * timedelta(seconds=10):
        unit, size = "s", timedelta(seconds=1)
    geometry = geometry.timeless()
    if len(moments) > 1:
        geometry = replace(geometry, frame_times=tuple(t / size for t in since), time_unit=unit)
    if isinstance(moments[0], datetime) and (dated or since[-1] >= DAY):
        whole_days = list(moments) == _days(moments)
        dates = (moment.date() if whole_days else moment for moment in moments)
        geometry = replace(geometry, dates=tuple(date.isoformat() for date in dates))
    return geometry


def _keep_pace(steps: list[Any], others: list[Any]) -> bool:
    """Whether two clocks advance alike from most frames to the next."""
    if not isinstance(steps[0], timedelta) or not isinstance(others[0], timedelta):
        return False
    alike = sum(abs(a - b) < abs(b) / 10 for a, b in zip(steps, others, strict=True))
    return 2 * alike > len(steps)


def _days(moments: Sequence[Any]) -> list[datetime]:
    return [datetime.combine(m, time()) for m in moments if isinstance(m, datetime)]


def _asked(reading: Reading, clocks: list[str]) -> str | None:
    wanted = (reading.order or "").lower().replace("_", " ").strip()
    if wanted and wanted not in clocks:
        raise InputError(f"it has no clock {wanted!r}. Set order to one of: {', '.join(clocks)}.")
    return wanted or None
