"""What a DICOM header says of each image in its file: where it lies, when, and of what kind."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from pydicom.valuerep import DA, DT, TM

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.clocks import Clocks
from napari_jhbl.reading.formats.dicom_pixels import (
    Tags,
    fetch_frames,
    frame_tags,
    open_dataset,
    value_notes,
)
from napari_jhbl.reading.frames import Part
from napari_jhbl.reading.stored import Index, Stored, check_size, naming

# "" sorts first, so that the usual kind is the first channel.
COMPONENTS = {"M": "", "P": "phase", "R": "real", "I": "imaginary", "W": "water", "F": "fat"}
COMPONENTS |= {name.upper(): name for name in COMPONENTS.values() if name} | {"MAGNITUDE": ""}
COMPONENTS |= {"IP": "in-phase", "IN_PHASE": "in-phase", "OP": "opposed", "OUT_PHASE": "opposed"}
SIEMENS, GE, PHILIPS = (
    (0x19, "SIEMENS MR HEADER"),
    (0x43, "GEMS_PARM_01"),
    (0x2001, "Philips Imaging DD 001"),
)
CENTIMETRES = 3  # as the unit of an ultrasound region
AXIAL = (1, 0, 0, 0, 1, 0)


@dataclass(frozen=True, eq=False)
class Image:
    path: Path
    part: Part
    at: tuple[int, int, int]
    series: tuple[str, str]  # what tells series apart, and its name for the user
    identity: str
    corner: np.ndarray
    directions: np.ndarray  # of rows and columns
    depth: float  # from the corner, across the slice
    tolerance: float  # within which two images are of one slice
    clocks: Clocks
    kind: dict[str, str]


def read_images(path: Path, reading: Reading) -> list[Image]:
    with naming(path), warnings.catch_warnings(action="ignore"):
        return list(_images(path, open_dataset(path, stop_before_pixels=True), reading))


def _images(path: Path, header: Any, reading: Reading) -> Iterator[Image]:
    if "Columns" not in header:
        kind = header.file_meta.get("MediaStorageSOPClassUID")
        if kind is None or not kind.keyword or "Image" in kind.name:
            raise InputError("it is cut off or damaged: its header describes no image.")
        return  # a report or a presentation state beside the images
    count = int(header.get("NumberOfFrames") or 1)
    check_size((count, header.Rows, header.Columns), np.float32, reading)
    if count > path.stat().st_size:
        raise InputError(f"it is too small for the {count} frames that its header declares.")
    tiles, parts = _mosaic_tiles(header), {}
    for number in range(count):
        tag = frame_tags(header, number)
        spacing = _spacing(tag)
        directions = np.reshape(np.array(tag("ImageOrientationPatient") or AXIAL, float), (2, 3))
        corner = np.array(tag("ImagePositionPatient") or (0, 0, tag("SliceLocation") or 0), float)
        # Each slice of a file is a part of its own, with its own size of pixel and place.
        if (key := (spacing, *directions.flat, *corner)) not in parts:
            pose = _pose(corner, directions, spacing)
            parts[key] = _part(path, header, (count, tiles), spacing, pose, reading)
        step = float(tag("SpacingBetweenSlices") or tag("SliceThickness") or 0)
        clocks, kind = _clocks(tag, number), _kind(tag, header, number)
        for tile in range(tiles):
            yield Image(
                path=path,
                part=parts[key],
                at=(number, tile, 0),
                series=(str(tag("SeriesInstanceUID")), f"series{tag('SeriesNumber') or ''}"),
                identity=str(tag("SOPInstanceUID")),
                corner=corner,
                directions=directions,
                depth=_nth(tag, "GridFrameOffsetVector", number)
                or (abs(step) or 1) * (tile + (_nth(tag, "SliceVector", number) or 0)),
                tolerance=min(
                    abs(step) / 4 or math.inf, min(spacing or [1.0]) / (2 if step else 10)
                ),
                clocks=clocks,
                kind=kind,
            )


def _part(
    path: Path,
    header: Any,
    counts: tuple[int, int],
    spacing: tuple[float, float] | None,
    pose: tuple[float, ...],
    reading: Reading,
) -> Part:
    across = math.ceil(math.sqrt(counts[1]))
    size = (header.Rows // across, header.Columns // across)

    def fetch(index: Index) -> np.ndarray:
        frames = fetch_frames(path, range(counts[0])[index[0]], reading)  # type: ignore[arg-type]
        tiled = frames.reshape(-1, across, size[0], across, size[1]).swapaxes(2, 3)
        return tiled.reshape(len(frames), -1, *size)[(slice(None), *index[1:])]

    stored = Stored(
        shape=(*counts, *size),
        dtype=np.dtype(np.float32),
        fetch=fetch,
        axes="tzyx",
        content="images",
        no_data=np.nan,
        pose=pose,
        geometry=Geometry(pixel_size=spacing, unit="mm" if spacing else None),
        notes=(*value_notes(header), *["Each mosaic was cut into its slices."] * (across > 1)),
    )
    return Part.of(path.name, stored, reading)


def _pose(corner: np.ndarray, directions: np.ndarray, spacing: Any) -> tuple[float, ...]:
    """The corner within its plane, in pixels."""
    return tuple(directions @ corner / (spacing or (1, 1))[::-1])


def _spacing(tag: Tags) -> tuple[float, float] | None:
    keywords = ("PixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
    if spacing := next(filter(None, map(tag, keywords)), None):
        return (float(spacing[0]), float(spacing[1])) if min(spacing) > 0 else None
    for region in tag("SequenceOfUltrasoundRegions") or []:
        if all(region.get(f"PhysicalUnits{axis}Direction") == CENTIMETRES for axis in "XY"):
            return abs(10 * region.PhysicalDeltaY), abs(10 * region.PhysicalDeltaX)
    return None


def _private(header: Any, owner: tuple[int, str], element: int, kind: str) -> Any:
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


def _mosaic_tiles(header: Any) -> int:
    """Siemens tiles the slices of a volume into one picture."""
    if "MOSAIC" not in (header.get("ImageType") or ()):
        return 1
    count = _private(header, SIEMENS, 0x0A, "<u2")
    if not count:
        from nibabel.nicom import csareader

        described = csareader.get_csa_header(header, "image")
        count = described and csareader.get_n_mosaic(described)
    across = math.ceil(math.sqrt(count or 1))
    if not count or header.Rows % across or header.Columns % across:
        raise InputError(
            "it is a Siemens mosaic that has lost its number of slices, perhaps to anonymisation."
        )
    return int(count)


def _nth(tag: Tags, keyword: str, number: int) -> float | None:
    """Of an attribute that has a value for each frame."""
    values = tag(keyword)
    return None if values is None or number >= np.size(values) else float(np.ravel(values)[number])


def _kind(tag: Tags, header: Any, number: int) -> dict[str, str]:
    """All that makes it another image of the same moment."""
    types = [str(word) for word in np.ravel(tag("FrameType") or tag("ImageType") or [])]
    by_ge = {1: "P", 2: "R", 3: "I"}.get(_private(header, GE, 0x2F, "<i2"))
    components: Any = (tag("ComplexImageComponent"), by_ge, *types[2:])
    weights = (
        tag("DiffusionBValue"),
        _private(header, SIEMENS, 0x0C, ""),
        _private(header, PHILIPS, 0x03, "<f4"),
        (_private(header, GE, 0x39, "") or 0) % 1e9,
    )
    numbers = {
        "echo {:g}": _nth(tag, "EchoNumbers", 0),
        "TE {:.3g} ms": tag("EffectiveEchoTime") or tag("EchoTime"),
        "b {:g}": next(filter(None, weights), 0),
        "flip {:.0f}°": tag("FlipAngle"),
        "energy window {:g}": _nth(tag, "EnergyWindowVector", number),
        "detector {:g}": _nth(tag, "DetectorVector", number),
    }
    gradient = tag("DiffusionGradientOrientation")
    return {
        "component": " ".join(dict.fromkeys(filter(None, map(COMPONENTS.get, components)))),
        "origin": "" if types[:1] == ["ORIGINAL"] else " ".join(types[:1] + types[2:4]).lower(),
        **{form: form.format(float(n)) for form, n in numbers.items() if n is not None},
        "gradient": "" if gradient is None else f"along {np.round(list(gradient), 2).tolist()}",
        "labelling": str(tag("ASLContext") or "").lower(),
    }


def _clocks(tag: Tags, number: int) -> Clocks:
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
        or _nth(tag, "TimeSlotVector", number)
        or _nth(tag, "TimeSliceVector", number),
        "cardiac phase": value("NominalPercentageOfCardiacPhase"),
        "respiratory phase": value("NominalPercentageOfRespiratoryPhase"),
        "inversion time": lapse(value("InversionTime") or _nth(tag, "InversionTimes", 0)),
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
