"""What the names of files, bands and variables say: dates, polarisations, channels and slices."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from os import PathLike
from pathlib import Path

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>19[5-9]\d|20\d\d)"
# Four bare digits after a date are likelier a counter than a time.
_TIME = (
    r"(?:(?:T|(?:[-_ ]|[ ]at[ ])?(?!\d{4}(?!\d)|000))(?P<hour>[01]\d|2[0-3])[-:._h]?"
    r"(?P<minute>[0-5]\d)(?:[-:._m]?(?P<second>[0-5]\d)(?P<fraction>\.\d+)?)?"
    r"(?P<zone>[+-]\d\d:\d\d)?)?"
)
_ISO = rf"{_YEAR}(?P<gap>[-_.:]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)"
_SPELLED = rf"(?P<day>\d\d?)[-_ ]?(?P<month>{'|'.join(MONTHS)})[a-z]*[-_ ]?{_YEAR}"
_DAY_OF_YEAR = rf"(?:(?<=[._]A)|(?<=doy)|(?=\d{{7}}T\d{{6}})){_YEAR}(?P<ordinal>\d{{3}})"
# clock: the ways in which it is written
DATES = {
    clock: [re.compile(rf"(?<!\d){form}{_TIME}(?!\d)", re.I) for form in forms]
    for clock, forms in {
        "date": (_ISO, _SPELLED, _DAY_OF_YEAR),
        "date, day first": (rf"(?P<day>\d\d)[-_.](?P<month>\d\d)[-_.]{_YEAR}",),
        "date, month first": (rf"(?P<month>\d\d)[-_.](?P<day>\d\d)[-_.]{_YEAR}",),
    }.items()
}
POLARISATION = re.compile(r"(?<![A-Za-z])(VV|HH|VH|HV|vv|hh|vh|hv)(?![A-Za-z])")
CO_POLAR_FIRST = ("VV", "HH", "VH", "HV")
CHANNEL = re.compile(r"(c|ch|channel|b|band|w|e|echo|coil|s|p|pos|position|site|well)\d+")
SLICE = re.compile(r"(z|sl|slc|slice)\d+")
NO_FRAME = re.compile(
    r"(?<![a-z])(masks?|gt|truth|labels?|seg|roi|copy|screenshot|thumb(nail)?|preview|quicklook"
    r"|browse|legend|dem|(inc|ls)_map)(?![a-z])",
    re.I,
)
DATED, COUNTED = "dated", "numbered"
MOST = 0.75  # the share of names that sets a rule


@dataclass(frozen=True)
class Meaning:
    dates: Mapping[str, datetime | timedelta]  # by their clocks
    channel: str
    slice: int


def natural_order(name: str | PathLike[str]) -> list[str | int]:
    """A sort key under which 2 comes before 10."""
    parts = re.split(r"([0-9]+)", str(name).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def in_natural_order(files: Sequence[Path]) -> list[Path]:
    """1.10 comes after 1.9, unless a name such as 0.25 or 1.0 shows them to be decimals."""
    if not any(re.search(r"(?<![\d.])(0\.\d+|\d+\.0\d*)(?!\.?\d)", file.name) for file in files):
        return sorted(files, key=natural_order)

    def padded(number: re.Match[str]) -> str:
        return f"{number[1]}.{number[2] or '':0<9}"

    return sorted(files, key=lambda f: natural_order(re.sub(r"(\d+)(?:\.(\d+))?", padded, f.name)))


def channel_order(channel: str) -> tuple[int, list[str | int]]:
    """Co-polarised first, since it has the stronger echo."""
    first = channel.split(" ")[0]
    return (CO_POLAR_FIRST.index(first) if first in CO_POLAR_FIRST else 4), natural_order(channel)


def polarisation(name: str) -> str:
    return found[-1].upper() if (found := POLARISATION.findall(name)) else ""


def dates_in(text: str, clock: str = "date") -> list[datetime]:
    """From left to right, in UTC if a zone is given."""
    found = []
    for match in (match for form in DATES[clock] for match in form.finditer(text)):
        with suppress(ValueError):
            found.append((match.start(), _as_date(match.groupdict())))
    return [date for _, date in sorted(found)]


def is_dated(name: str) -> bool:
    return any(dates_in(name, clock) for clock in DATES)


def meanings(names: Sequence[str]) -> list[Meaning]:
    """A word tells channels or slices apart if it differs among the names of one moment, and
    comes back at another. So "t1_z2" is a slice, while "z1", "z2" and "z3" alone are frames."""
    dates = {clock: column for clock in DATES if (column := _date_column(names, clock))}
    words = [_words(name) for name in names]
    marks = [
        [w for w in own if w.isalpha() or CHANNEL.fullmatch(w) or SLICE.fullmatch(w)]
        for own in words
    ]
    moments: Sequence[object] = next(iter(dates.values()), [])
    if len(set(moments)) < 2:
        moments = [tuple(w for w in own if w not in m) for own, m in zip(words, marks, strict=True)]
    telling = _telling_words(marks, moments)
    found = []
    for j, name in enumerate(names):
        own = [word for word in marks[j] if word in telling]
        depths = [int(re.sub(r"\D", "", word)) for word in own if SLICE.fullmatch(word)]
        channel = " ".join([polarisation(name), *(w for w in own if not SLICE.fullmatch(w))])
        when = {clock: column[j] for clock, column in dates.items()}
        found.append(Meaning(when, channel.strip(), depths[0] if depths else 0))
    return found


def families(names: Sequence[str]) -> dict[str, list[str]]:
    """Names that are made alike, the largest family first. "frameN" holds frame1 and frame2."""
    dated, counted = _dated_patterns(names), _counted_through(names)
    groups = defaultdict(list)
    for name in names:
        own = _pattern(name)
        groups[DATED if own in dated else COUNTED if name in counted else own].append(name)
    return dict(sorted(groups.items(), key=lambda item: -len(item[1])))


def _dated_patterns(names: Sequence[str]) -> set[str]:
    """Dated names may differ in any word, such as the satellite, and still be frames."""
    dates = {name: tuple(d for clock in DATES for d in dates_in(name, clock)) for name in names}
    dated = [name for name in names if dates[name]]
    dated = [name for name in dated if not NO_FRAME.search(name)] or dated
    lengths = {name: len(re.split(r"[\W_]+", name)) for name in dated}
    alike = Counter(lengths.values())
    if max(alike.values(), default=0) >= MOST * len(dated):
        dated = [name for name in dated if alike[lengths[name]] > 1]
    return set(map(_pattern, dated)) if len({dates[name] for name in dated}) > 1 else set()


def _counted_through(names: Sequence[str]) -> set[str]:
    """Those of different words whose numbers run on without a gap: 1_rest, 2_stress, 3_stress."""
    found = ((name, re.search(r"\d+", name)) for name in names if not NO_FRAME.search(name))
    numbers = {name: int(first[0]) for name, first in found if first}
    alike = Counter(map(_pattern, numbers))
    leading = all(name[0].isdigit() for name in numbers)
    varied = len(alike) > 1 and (leading or max(alike.values()) < MOST * len(numbers))
    gapless = all(b == a + 1 for a, b in pairwise(sorted(numbers.values())))
    return set(numbers) if varied and gapless else set()


def _pattern(name: str) -> str:
    shape = re.sub(r"\d+(\.\d+)?", "N", POLARISATION.sub("", name).casefold())
    return re.sub(r"\W+", "_", shape).strip("_") or "N"


def _date_column(names: Sequence[str], clock: str) -> list[datetime]:
    """The first date that is not the same in all names: a later one is that of processing."""
    columns = list(zip(*(dates_in(name, clock) for name in names), strict=False))
    column = next((c for c in columns if len(set(c)) > 1), columns[0] if columns else ())
    # If only some names of a day have an hour, what looked like one is a counter.
    days = [datetime.combine(date, time()) for date in column]
    hourless = Counter(day for day, date in zip(days, column, strict=True) if day == date)
    timed = {day for day, date in zip(days, column, strict=True) if day != date}
    return days if any(hourless[day] > 1 for day in timed) else list(column)


def _as_date(parts: dict[str, str | None]) -> datetime:
    def whole(name: str, default: int = 0) -> int:
        text = (parts.get(name) or "").lower()
        return MONTHS.index(text) + 1 if text in MONTHS else int(text or default)

    day = datetime(whole("year"), whole("month", 1), whole("day", 1))
    if zone := parts["zone"]:
        day = datetime.fromisoformat(day.isoformat() + zone).astimezone(UTC).replace(tzinfo=None)
    seconds = whole("second") + float(parts["fraction"] or 0)
    return day + timedelta(whole("ordinal", 1) - 1, seconds, 0, 0, whole("minute"), whole("hour"))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+\d*|\d+", POLARISATION.sub(" ", name).casefold())


def _telling_words(marks: list[list[str]], moments: Sequence[object]) -> set[str]:
    together = defaultdict(list)
    for own, moment in zip(marks, moments, strict=True):
        together[moment].append(set(own))
    differing = {
        w for sets in together.values() for w in set.union(*sets) - set.intersection(*sets)
    }
    occasions = Counter(word for sets in together.values() for word in set.union(*sets))
    return {word for word in differing if occasions[word] > 1}
