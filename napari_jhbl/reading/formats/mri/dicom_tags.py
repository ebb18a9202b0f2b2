"""What a DICOM frame's attributes say of when it was taken, and of what kind it is."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np
from pydicom.valuerep import DA, DT, TM

from napari_jhbl.reading.formats.mri.dicom_pixels import Tags
from napari_jhbl.reading.frames.clocks import Clocks

# "" sorts first, so that the usual kind is the first channel.
COMPONENTS = {"M": "", "P": "phase", "R": "real", "I": "imaginary", "W": "water", "F": "fat"}
COMPONENTS |= {name.upper(): name for name in COMPONENTS.values() if name} | {"MAGNITUDE": ""}
COMPONENTS |= {"IP": "in-phase", "IN_PHASE": "in-phase", "OP": "opposed", "OUT_PHASE": "opposed"}
# The groups and owners of private attributes.
SIEMENS = (0x19, "SIEMENS MR HEADER")
GE = (0x43, "GEMS_PARM_01")
PHILIPS = (0x2001, "Philips Imaging DD 001")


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
    return Exam(str(tag("StudyInstanceUID")), next(filter(None, dated), None), " ".join(words))


def private(header: Any, owner: tuple[int, str], element: int, kind: str) -> Any:
    """A file without explicit types gives bytes, which are of this NumPy kind, or else text."""
    try:
        value = header.private_block(*owner)[element].value
    except KeyError:
        return None
    if isinstance(value, bytes):
        value = np.frombuffer(value, kind) if kind else value.decode("latin-1").split("\\")
    with suppress(ValueError, TypeError, IndexError):
        return float(np.ravel(value)[0])
    return None


def nth(tag: Tags, keyword: str, number: int) -> float | None:
    """Of an attribute that has a value for each frame."""
    values = tag(keyword)
    return None if values is None or number >= np.size(values) else float(np.ravel(values)[number])


def kind_of(tag: Tags, header: Any, number: int) -> dict[str, str]:
    """All that makes it another image of the same moment."""
    types = [str(word) for word in np.ravel(tag("FrameType") or tag("ImageType") or [])]
    by_ge = {1: "P", 2: "R", 3: "I"}.get(private(header, GE, 0x2F, "<i2"))
    components: Any = (tag("ComplexImageComponent"), by_ge, *types[2:])
    weights = (
        tag("DiffusionBValue"),
        private(header, SIEMENS, 0x0C, ""),
        private(header, PHILIPS, 0x03, "<f4"),
        (private(header, GE, 0x39, "") or 0) % 1e9,
    )
    numbers = {
        "echo {:g}": nth(tag, "EchoNumbers", 0),
        "TE {:.3g} ms": tag("EffectiveEchoTime") or tag("EchoTime"),
        "b {:g}": next(filter(None, weights), 0),
        "flip {:.0f}°": tag("FlipAngle"),
        "energy window {:g}": nth(tag, "EnergyWindowVector", number),
        "detector {:g}": nth(tag, "DetectorVector", number),
    }
    gradient = tag("DiffusionGradientOrientation")
    original = types[:1] == ["ORIGINAL"] and "LOCALIZER" not in types
    return {
        "component": " ".join(dict.fromkeys(filter(None, map(COMPONENTS.get, components)))),
        "origin": "" if original else " ".join(types[:1] + types[2:4]).lower(),
        "contrast": "".join(types[2:3]).lower(),
        **{form: form.format(float(n)) for form, n in numbers.items() if n is not None},
        "gradient": "" if gradient is None else f"along {np.round(list(gradient), 2).tolist()}",
        "labelling": str(tag("ASLContext") or "").lower(),
    }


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
    with suppress(ValueError):
        if stamp := tag(f"{event}DateTime"):
            exact: Any = DT(str(stamp))
            return datetime.combine(exact.date(), exact.time())
        if event.startswith("Frame"):
            return None
        day: Any = DA(str(tag(f"{event}Date") or ""))
        clock: Any = TM(str(tag(f"{event}Time") or ""))
        if day:
            return datetime.combine(day, clock or time())
        if clock:
            # Without a date, a time long before the series began is past midnight.
            began = TM(str(tag("SeriesTime") or tag("StudyTime") or "")) or clock
            return datetime.combine(date(2000, 1, 1 + (began.hour - clock.hour > 12)), clock)
    return None
