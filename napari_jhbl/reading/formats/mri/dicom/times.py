"""When a DICOM frame was taken, by all the clocks of its header."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pydicom.valuerep import DA, DT, TM

from napari_jhbl.reading.formats.mri.dicom.attributes import Tags, nth
from napari_jhbl.reading.frames.clocks import DAY, Clocks

NO_DATE = date(2000, 1, 1)
HOUR = timedelta(hours=1)


class Exam(NamedTuple):
    """What tells visits apart, and their series alike. None of it goes into results."""

    study: str
    moment: datetime | None
    protocol: str


def exam_of(tag: Tags) -> Exam:
    events = ("FrameAcquisition", "Acquisition", "Series", "Study", "Content")
    dated = (_moment(tag, event) for event in events if _is_dated(tag, event))
    protocol = str(tag("SeriesDescription") or tag("ProtocolName") or "")
    words = re.findall(r"[^\W_]+", protocol.casefold())
    moment = next((moment.replace(tzinfo=None) for moment in dated if moment), None)
    return Exam(str(tag("StudyInstanceUID")), moment, " ".join(words))


def clocks_of(tag: Tags, number: int) -> Clocks:
    def value(*keywords: str) -> float | None:
        return next((float(found) for k in keywords if (found := tag(k)) is not None), None)

    def lapse(milliseconds: float | None) -> timedelta | None:
        return None if milliseconds is None else timedelta(milliseconds=milliseconds)

    into_clip = lapse(_time_into_clip(tag, value, number))
    acquired = _moment(tag, "FrameAcquisition") or _moment(tag, "FrameReference")
    if acquired is None and (acquired := _moment(tag, "Acquisition")):
        acquired += into_clip or timedelta()
    seconds, instance = value("TemporalPositionTimeOffset"), value("InstanceNumber")
    trigger = value(
        "TriggerTime", "NominalCardiacTriggerDelayTime", "ActualCardiacTriggerDelayTime"
    )
    created = _moment(tag, "Content")
    return {
        "acquisition time": acquired,
        "trigger time": lapse(trigger),
        "frame time": into_clip,
        "reference time": lapse(value("FrameReferenceTime") if seconds is None else 1e3 * seconds),
        "respiratory delay": lapse(value("NominalRespiratoryTriggerDelayTime")),
        "temporal position": value("TemporalPositionIdentifier", "TemporalPositionIndex")
        or nth(tag, "TimeSlotVector", number)
        or nth(tag, "TimeSliceVector", number),
        "cardiac phase": value("NominalPercentageOfCardiacPhase"),
        "respiratory phase": value("NominalPercentageOfRespiratoryPhase"),
        "inversion time": lapse(value("InversionTime") or nth(tag, "InversionTimes", 0)),
        "series time": _moment(tag, "Series"),
        "acquisition number": value("AcquisitionNumber", "FrameAcquisitionNumber"),
        "content time": created,
        "instance number": None if instance is None else instance + number / 1e6,
    }


def running_on(frames: Sequence[Clocks]) -> list[Clocks]:
    """The clocks of one series, in one time zone, and without the jumps of a wall clock."""
    mended = [dict(clocks) for clocks in frames]
    counts = [clocks["instance number"] for clocks in frames]
    for name in frames[0]:
        ticks: list[Any] = [clocks[name] for clocks in frames]
        if any(isinstance(tick, datetime) for tick in ticks):
            ticks = _in_one_zone(ticks)
            ticks = ticks if None in ticks else _unwrapped(ticks, counts)
            for clocks, tick in zip(mended, ticks, strict=True):
                clocks[name] = tick
    return [*mended]


def _in_one_zone(moments: list[Any]) -> list[Any]:
    """In that of the first, so that its date stays as the header has it."""
    if all(moment and moment.tzinfo for moment in moments):
        zone = min(moments).tzinfo
        moments = [moment.astimezone(zone) for moment in moments]
    return [moment and moment.replace(tzinfo=None) for moment in moments]


def _unwrapped(moments: list[datetime], counts: list[Any]) -> list[datetime]:
    """Times of one date with a long gap among them, which closes if the early ones are taken for
    the next day's. At the end of summer time it is an hour, if the images' numbers agree."""
    times = sorted(set(moments))
    if len(times) < 2 or times[0].date() != times[-1].date():
        return moments
    gap, resumed = max((later - earlier, later) for earlier, later in pairwise(times))
    jump = HOUR if times[-1] - times[0] < HOUR else DAY
    if jump - (times[-1] - times[0]) > gap / 10:
        return moments
    if jump == HOUR:
        early = [n for n, moment in zip(counts, moments, strict=True) if moment < resumed]
        late = [n for n, moment in zip(counts, moments, strict=True) if moment >= resumed]
        if None in counts or min(early) <= max(late):
            return moments
    return [moment + jump * (moment < resumed) for moment in moments]


def _time_into_clip(tag: Tags, value: Callable[..., float | None], number: int) -> float | None:
    if (steps := tag("FrameTimeVector")) is not None:
        return float(np.ravel(steps)[: number + 1].astype(float).sum())
    rate = value("CineRate")
    step = value("FrameTime") or (1e3 / rate if rate else None)
    return None if step is None else number * step


def _is_dated(tag: Tags, event: str) -> bool:
    if event not in ("Series", "Study", "Content") and tag(f"{event}DateTime"):
        return True
    return not event.startswith("Frame") and bool(tag(f"{event}Date"))


def _moment(tag: Tags, event: str) -> datetime | None:
    """With its offset from UTC, if the header gives one."""
    with suppress(ValueError):
        offset = str(tag("TimezoneOffsetFromUTC") or "").strip()
        zone = (
            datetime.strptime(offset, "%z").tzinfo if re.fullmatch(r"[+-]\d{4}", offset) else None
        )
        if stamp := tag(f"{event}DateTime"):
            exact: Any = DT(str(stamp))
            return datetime.combine(exact.date(), exact.time(), exact.tzinfo or zone)
        if event.startswith("Frame"):
            return None
        day: Any = DA(str(tag(f"{event}Date") or ""))
        clock: Any = TM(str(tag(f"{event}Time") or ""))
        if clock:
            return datetime.combine(day or NO_DATE, clock, zone)
        if day:
            return datetime.combine(day, time())
    return None
