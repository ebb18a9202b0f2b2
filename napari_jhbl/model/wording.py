"""Numbers, durations, dates and events as people write them."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from napari_jhbl.model.geometry import Geometry

SECONDS = {"µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
SQUARE_METRES = {"km²": 1e6, "ha": 1e4}
SYMBOLS = {
    "microsecond": "µs",
    "usec": "µs",
    "us": "µs",
    "millisecond": "ms",
    "msec": "ms",
    "second": "s",
    "sec": "s",
    "minute": "min",
    "hour": "h",
    "hr": "h",
    "d": "day",
    "nanometer": "nm",
    "micrometer": "µm",
    "micron": "µm",
    "um": "µm",
    "μm": "µm",
    "\\u00b5m": "µm",
    "millimeter": "mm",
    "centimeter": "cm",
    "meter": "m",
    "kilometer": "km",
}


def symbol(unit: str) -> str:
    """The short name of a unit, however a file spells it: "mm" for "millimetres"."""
    spelled = unit.strip().lower().replace("metre", "meter")
    singular = spelled.removesuffix("s") if len(spelled) > 3 else spelled
    return SYMBOLS.get(singular, singular if singular in SECONDS else unit)


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, with an exponent only if it is very large or small."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    if not 1e-4 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}" if abs(value) >= 1e4 else f"{value:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def count(amount: int, noun: str, plural: str | None = None) -> str:
    """Such as "1 frame" or "21 frames"."""
    return f"{number(amount)} {noun if amount == 1 else plural or noun + 's'}"


def duration(value: float, unit: str | None = "s") -> str:
    """In the largest unit of which there are a few: "230 ms", "170 s", "12 min", "57 days"."""
    unit = symbol(unit or "")
    if unit in SECONDS and value:
        seconds = value * SECONDS[unit]
        least = {"min": 3, "h": 3}
        fitting = [u for u, size in SECONDS.items() if abs(seconds) >= size * least.get(u, 1)]
        unit = fitting[-1] if fitting else "µs"
        value = seconds / SECONDS[unit]
    text = number(value)
    return f"{text} {'days' if unit == 'day' and text != '1' else unit}".strip()


def scale_length(span: float, unit: str) -> tuple[float, str]:
    """A round length for the scale bar of a picture `span` wide, and its label: (2000, "2 km")."""
    power = 10.0 ** math.floor(math.log10(span / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= span / 4 * (1 + 1e-9))
    if unit not in METRES:
        return length, f"{number(length)} {unit}"
    metres = length * METRES[unit]
    fitting = [name for name, size in METRES.items() if metres > 0.99 * size and name != "cm"]
    shown = fitting[-1] if fitting else "nm"
    return length, f"{number(metres / METRES[shown])} {shown}"


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few, and how many more there are."""
    names = list(names)
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def moment(geometry: Geometry, frame: int) -> str | None:
    """When a frame was taken: its date, with the hour if others share it, or else its time."""
    if (dates := geometry.dates) and frame < len(dates):
        return dates[frame][: _telling_length(tuple(dates))].replace("T", " ")
    if (times := geometry.frame_times) and frame < len(times):
        return duration(times[frame], geometry.time_unit)
    return None


def period(geometry: Geometry, first: int, last: int) -> str:
    """Such as "2021-03-04 to 2021-04-09", "frames 3 to 5" or "frame 3"."""
    if first == last:
        return moment(geometry, first) or f"frame {first}"
    if end := moment(geometry, last):
        return f"{moment(geometry, first)} to {end}"
    return f"frames {first} to {last}"


class EventInWords(NamedTuple):
    what: str  # such as "darker by 3.1 dB"
    when: str
    extent: str  # such as "10.6 ha"


def event_in_words(
    row: Mapping[str, Any], geometry: Geometry, shape: tuple[int, ...]
) -> EventInWords:
    """A row of the table of events, in a sequence of this shape."""
    unit = " dB" if "mean change (dB)" in row else ""
    size = abs(row["mean change (dB)" if unit else "mean change"])
    what = f"{row['direction']} by {number(float(f'{size:.2g}'))}{unit}"
    return EventInWords(
        "brighter and darker" if row["direction"] == "both" else what,
        period(geometry, row["first frame"], row["last frame"]),
        _extent(row) or count(row["pixels"], element(shape)),
    )


def element(shape: tuple[int, ...]) -> str:
    """What the frames of a sequence of this shape are made of."""
    return ("sample", "pixel", "voxel")[len(shape) - 2]


def _extent(row: Mapping[str, Any]) -> str | None:
    for heading, value in row.items():
        if heading.startswith(("area (", "volume (")):
            unit = heading.partition("(")[2][:-1]
            for larger, size in SQUARE_METRES.items() if unit == "m²" else ():
                if value >= size:
                    return f"{number(value / size)} {larger}"
            return f"{number(value)} {unit}"
    return None


@lru_cache(8)
def _telling_length(dates: tuple[str, ...]) -> int | None:
    """Of ISO dates cut to the day, the minute or the second: the first that tells them apart."""
    return next((n for n in (10, 16, 19) if len({date[:n] for date in dates}) == len(dates)), None)
