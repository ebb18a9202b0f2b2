"""The frames that a baseline stands for: a frame, a date, or a range of either."""

import re
from datetime import datetime, timedelta

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry

RANGE_MARK = r"\s*(?:\.\.|/|\bto\b)\s*"
NUMBER_RANGE = r"(\d{1,3})\s*[-:]\s*(\d{1,3})"


def baseline_frames(baseline: int | str | None, frames: int, geometry: Geometry) -> range | None:
    """Both ends of a range belong to it. A date with no frame means the last frame before it."""
    if baseline is None or baseline == "":
        return None
    text = str(baseline).strip()
    short = re.fullmatch(NUMBER_RANGE, text)
    ends = list(short.groups()) if short else re.split(RANGE_MARK, text)
    if len(ends) > 2 or not all(ends):
        raise _unreadable(text)
    dates = geometry.dates if geometry.dates and len(geometry.dates) == frames else None
    first, last = (_frames_of(end, frames, dates) for end in (ends[0], ends[-1]))
    if found := range(first.start, last.stop):
        return found
    if len(ends) == 1 and dates and 0 < first.start < frames:
        return range(first.start - 1, first.start)
    if first.start > last.start:
        raise InputError(f"The baseline {text} ends before it begins.")
    span = f"from {dates[0][:10]} to {dates[-1][:10]}" if dates else ""
    raise InputError(f"No frame lies in the baseline {text}: the series runs {span}.")


def _frames_of(end: str, frames: int, dates: tuple[str, ...] | None) -> range:
    """For a date, the frames within it. If there are none, the range still starts where it lies."""
    if re.fullmatch(r"-?\d{1,7}", end) and not (dates and _is_year(int(end), frames)):
        if not -frames <= int(end) < frames:
            raise InputError(
                f"The baseline {end} is outside the series, whose frames are 0 to {frames - 1}."
            )
        return range(int(end) % frames, int(end) % frames + 1)
    start, stop = _period(end)
    if not dates:
        raise InputError(f"The baseline {end} is a date, but the frames have none. Give a frame.")
    moments = [_plain(datetime.fromisoformat(date)) for date in dates]
    return range(sum(m < start for m in moments), sum(m < stop for m in moments))


def _is_year(number: int, frames: int) -> bool:
    return max(frames, 1900) <= number <= 2200


def _period(text: str) -> tuple[datetime, datetime]:
    """A year, a month, a day or a second, from its start to that of the next."""
    try:
        if month := re.fullmatch(r"(\d{4})(?:-(\d\d?))?", text):
            year, first, last = int(month[1]), int(month[2] or 1), int(month[2] or 12)
            return datetime(year, first, 1), datetime(year + last // 12, last % 12 + 1, 1)
        start = _plain(datetime.fromisoformat(text))
    except ValueError:
        raise _unreadable(text) from None
    if len(text) <= len("2021-03-01"):
        return start, start + timedelta(days=1)
    return start, start + timedelta(seconds=1 if start.second else 60)


def _plain(moment: datetime) -> datetime:
    """In UTC, if it has a zone."""
    return moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())


def _unreadable(text: str) -> InputError:
    return InputError(
        f"The baseline {text!r} is neither a frame nor a date. "
        "Write it as 3, 0..4, 2021-03-01 or 2021-01..2021-03."
    )
