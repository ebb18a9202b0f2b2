"""A CF time coordinate as dates in UTC. cftime knows the calendars."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.model.wording import SECONDS, symbol
from napari_jhbl.reading.formats.cf.values import Variable, said, text
from napari_jhbl.reading.meaning.stored import Stored

UNITS = {**SECONDS, "nanoseconds": 1e-9, "ns": 1e-9, "week": 604800, "weeks": 604800}
MONTHS = {"month": 1, "months": 1, "year": 12, "years": 12}
# CF allows zones such as -6:00 and +2, which cftime passes over.
ZONE = re.compile(r"(?:(?<=:\d)|(?<=:\d\d)|(?<=\.\d)\d*|\s)\s*(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?$")


def with_times(stored: Stored, time: Variable) -> Stored:
    values, units = time.values.ravel(), said(time.attributes, "units")
    if values.dtype.kind not in "iuf":
        return replace(stored, labels=tuple(map(text, values)))
    unit, *start = re.split(r"\s+(?:since|after|from)\s+", units, maxsplit=1, flags=re.I)
    unit, calendar = symbol(unit), said(time.attributes, "calendar").lower() or "standard"
    if units.startswith("day as %Y%m%d") or not units:  # 20200101.5 is noon, as CDO writes it
        with suppress(ValueError, OverflowError):
            return replace(stored, labels=tuple(map(_spelled_date, values.tolist())))
    if start:
        with suppress(ValueError, OverflowError, KeyError, TypeError):
            dates = _dates(values, unit, start[0], calendar)
            return replace(stored, labels=tuple(date.isoformat() for date in dates))
    timed = unit in SECONDS and np.isfinite(values).all()
    if timed:
        times = tuple((values - values.min()).astype(float).tolist())
        stored = replace(
            stored, geometry=replace(stored.geometry, frame_times=times, time_unit=unit)
        )
    lost = f"Its times ({units}, {calendar} calendar) are not all real dates, so it has none."
    return stored.noting(lost if timed else warning(lost)) if start else stored


def _spelled_date(number: float) -> str:
    day, share = divmod(number, 1)
    if not 19000101 <= day <= 21001231:
        raise ValueError(number)
    return (
        datetime.fromisoformat(f"{day:.0f}") + timedelta(seconds=round(share * 86400))
    ).isoformat()


def _dates(values: np.ndarray, unit: str, start: str, calendar: str) -> list[datetime]:
    import cftime

    ahead = timedelta()
    if zone := ZONE.search(start):
        ahead = int(zone[1] + "1") * timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))
        start = start[: zone.start()].strip()
    start = re.sub(r"[T ](\d\d?)$", r" \1:00", start)  # an hour alone
    start = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", start)
    start = re.sub(r"^\d{4}-\d\d?$", r"\g<0>-01", start)
    calendar = "standard" if calendar == "utc" else calendar
    with warnings.catch_warnings(action="ignore"):  # of a year 0
        epoch = cftime.num2date(0, f"days since {start}", calendar)
        dates = [_real(_later(epoch, float(value), unit)) for value in values]
    return [date - ahead for date in dates]


def _later(epoch: Any, value: float, unit: str) -> Any:
    """Whoever counts in months or years means those of the calendar."""
    if unit.lower() not in MONTHS:
        return epoch + timedelta(seconds=round(value * UNITS[unit], 3))
    whole, part = divmod(value * MONTHS[unit.lower()], 1)
    years, month = divmod(epoch.month - 1 + int(whole), 12)
    return epoch.replace(year=epoch.year + years, month=month + 1) + timedelta(round(30 * part))


def _real(date: Any) -> datetime:
    """A model's calendar keeps its day and month, if the year has such a day."""
    if date.calendar in ("julian", "standard"):
        date = date.change_calendar("proleptic_gregorian")
    return datetime.fromisoformat(date.isoformat())
