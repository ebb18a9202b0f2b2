"""Numbers, counts and durations as people write them."""

import math
from collections.abc import Iterable

from napari_jhbl.model.geometry import Geometry

SECONDS = {"µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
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
        apart = (n for n in (10, 16, 19) if len({date[:n] for date in dates}) == len(dates))
        return dates[frame][: next(apart, None)].replace("T", " ")
    if (times := geometry.frame_times) and frame < len(times):
        return duration(times[frame], geometry.time_unit)
    return None
