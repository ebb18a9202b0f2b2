"""Dates as file names, labels and headers spell them."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ENDINGS = "uary|ruary|ch|il|e|y|ust|tember|t|ober|ember"
MONTH = rf"(?<![a-z])(?P<month>{'|'.join(MONTHS)})(?:{_ENDINGS})?(?![a-z])"
_YEAR, _SHORT_YEAR = r"(?P<year>19[5-9]\d|20\d\d)", r"(?P<year>\d\d)"
# Four bare digits after a date are likelier a counter than a time.
_TIME = (
    r"(?:(?:T|(?:[-_ ]|[ ]at[ ])?(?!\d{4}(?!\d)|000))"
    r"(?P<hour>[01]\d|2[0-3]|\d(?=\S+\s[AP]M))[-:._h]?"
    r"(?P<minute>[0-5]\d)(?:[-:._m]?(?P<second>[0-5]\d)(?P<fraction>\.\d+)?)?"
    r"(?P<zone>[+-]\d\d:\d\d)?(?:\s(?P<half>[AP])M)?)?"
)
_PLAIN = (
    rf"{_YEAR}(?P<gap>[-_.:]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)",
    rf"{_YEAR}(?P<gap>[-.])(?=\d\D|\d\d\D\d(?!\d))(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
    rf"{_YEAR}y(?P<month>\d\d)m(?P<day>\d\d)d",
    rf"{_YEAR}[-_ ]?{MONTH}[-_ ]?(?P<day>\d\d?)",
    rf"{MONTH}[-_ ]?(?P<day>\d\d?)[-_, ]+{_YEAR}",
    rf"(?P<day>\d\d?)[-_ ]?{MONTH}[-_ ]?{_YEAR}",
    rf"(?P<day>\d\d)(?P<gap>-?){MONTH}(?P=gap){_SHORT_YEAR}",
    rf"(?:(?<=[._]A)|(?<=doy)|(?=\d{{7}}T\d{{6}})){_YEAR}(?P<ordinal>\d{{3}})",
    rf"(?<=L[CEMOT])\d{{7}}{_YEAR}(?P<ordinal>\d{{3}})(?=[A-Z]{{3}})",  # a Landsat scene's ID
    rf"(?<=ALOS2\d{{9}}-){_SHORT_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
)


def _year_last(first: str, second: str) -> tuple[str, ...]:
    return (
        rf"(?P<{first}>\d\d)(?P<gap>[-_.]?)(?P<{second}>\d\d)(?P=gap){_YEAR}",
        rf"(?=\d\D|\d\d\D\d\D)(?P<{first}>\d\d?)[-.](?P<{second}>\d\d?)[-.]{_YEAR}",
    )


def _whole(forms: Sequence[str], then: str = _TIME) -> tuple[str, ...]:
    """Left as text, since compiling them takes longer than reading a small file."""
    return tuple(rf"(?<!\d){form}{then}(?!\d)" for form in forms)


# clock: the ways in which it is written
DATES = {
    "date": _whole(_PLAIN),
    "date, day first": _whole(_year_last("day", "month")),
    "date, month first": _whole(_year_last("month", "day")),
}
# These count only if no full date does, and all names have them.
MONTHLY = _whole(
    (rf"{MONTH}[-_ ]?{_YEAR}", rf"{_YEAR}[-_ ]?{MONTH}", rf"{_YEAR}-(?P<month>\d\d)(?![-_.]\d)"), ""
)
SHORT = {
    clock: _whole([r"[-.]".join(rf"(?P<{part}>\d\d)" for part in parts.split())], "")
    for clock, parts in {
        "": "year month day",
        "date, day first": "day month year",
        "date, month first": "month day year",
    }.items()
}


def dates_in(text: str, clock: str = "date") -> list[datetime]:
    """From left to right, in UTC if a zone is given."""
    return list(_found(text, DATES[clock]))


def all_dates_in(text: str) -> tuple[datetime, ...]:
    """By every reading."""
    full = tuple(date for clock in DATES for date in dates_in(text, clock))
    return full or _found(text, MONTHLY)


def is_dated(name: str) -> bool:
    return any(dates_in(name, clock) for clock in DATES)


def date_columns(names: Sequence[str]) -> dict[str, list[datetime]]:
    """Each name's date, by every clock that all the names have."""
    columns = {clock: dates for clock in DATES if (dates := _column(names, DATES[clock]))}
    if columns or len(names) < 2:
        return columns
    if len(set(months := _column(names, MONTHLY))) > 1:
        return {"month": months}
    # Of 02-12-22, the reading with the shortest span is the likeliest. Year first, or a time of
    # day, is in the order of the names already.
    short = {clock: dates for clock in SHORT if (dates := _column(names, SHORT[clock]))}
    clock = min(short, key=lambda clock: max(short[clock]) - min(short[clock]), default="")
    return (
        {clock: short[clock]} if clock and len({d.year for d in short[clock]}) < len(names) else {}
    )


def _column(names: Sequence[str], forms: tuple[str, ...]) -> list[datetime]:
    """The first date that is not the same in all names: a later one is that of processing."""
    columns = list(zip(*(_found(name, forms) for name in names), strict=False))
    column = next((c for c in columns if len(set(c)) > 1), columns[0] if columns else ())
    # If only some names of a day have an hour, what looked like one is a counter.
    days = [datetime.combine(date, time()) for date in column]
    hourless = Counter(day for day, date in zip(days, column, strict=True) if day == date)
    timed = {day for day, date in zip(days, column, strict=True) if day != date}
    return days if any(hourless[day] > 1 for day in timed) else list(column)


@lru_cache(2**14)  # each name is asked about many times
def _found(text: str, forms: tuple[str, ...]) -> tuple[datetime, ...]:
    """Of matches that overlap, that of the earlier form counts."""
    if sum(map(str.isdigit, text)) < 4:
        return ()
    found: dict[tuple[int, int], datetime] = {}
    for match in (match for form in forms for match in re.finditer(form, text, re.I)):
        if all(match.end() <= start or end <= match.start() for start, end in found):
            with suppress(ValueError):
                found[match.span()] = _as_date(match.groupdict())
    return tuple(found[span] for span in sorted(found))


def _as_date(parts: dict[str, str | None]) -> datetime:
    def whole(name: str, default: int = 0) -> int:
        text = (parts.get(name) or "").lower()
        return MONTHS.index(text) + 1 if text in MONTHS else int(text or default)

    year, hour = whole("year"), whole("hour")
    year += 0 if year > 99 else 1900 if year >= 70 else 2000
    day = datetime(year, whole("month", 1), whole("day", 1))
    if zone := parts.get("zone"):
        day = datetime.fromisoformat(day.isoformat() + zone).astimezone(UTC).replace(tzinfo=None)
    if half := parts.get("half"):
        hour = hour % 12 + 12 * (half in "Pp")
    seconds = whole("second") + float(parts.get("fraction") or 0)
    return day + timedelta(whole("ordinal", 1) - 1, seconds, 0, 0, whole("minute"), hour)
