"""DICOM: a series of files, or multi-frame. Of the header, only geometry and timing are kept."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import uid
from pydicom.encaps import generate_frames
from pydicom.pixels import apply_color_lut
from pydicom.valuerep import DA, DT, TM

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.axes import luminance
from napari_jhbl.reading.stored import Index, Stored, check_size, choose, naming

IMAGE_PARTS = {"M", "P", "R", "I", "MAGNITUDE", "PHASE", "REAL", "IMAGINARY"}


@dataclass(frozen=True)
class _Frame:
    path: Path
    number: int  # within its file
    series: tuple[str, str]  # what tells series apart, and its name for the user
    size: tuple[int, int]
    position: float  # across the slice
    clocks: dict[str, float | None]  # what might order the frames, best first
    rescale: tuple[float, float]
    spacing: tuple[float, float] | None
    coloured: bool


def load(path: Path, reading: Reading) -> Stored:
    return load_many([path], reading)


def load_many(files: list[Path], reading: Reading) -> Stored:
    series = _by_series([frame for file in files for frame in _read_frames(file, reading)])
    name = choose(series, series, reading, "series")
    frames = series[name]
    for frame in frames:
        if frame.size != frames[0].size:
            raise InputError(
                f"its frames differ in size: {frames[0].path.name} is {frames[0].size}, "
                f"but {frame.path.name} is {frame.size}."
            )
    positions = sorted({frame.position for frame in frames})
    slices = [_in_time_order([f for f in frames if f.position == at]) for at in positions]
    shown = len(slices) // 2 if reading.slice is None else min(reading.slice, len(slices) - 1)
    clock, ordered = slices[shown]
    times = [frame.clocks[clock] or 0.0 for frame in ordered]
    timed = clock.endswith("time") and len(ordered) > 1
    notes = [f"DICOM frames were ordered by {clock}."] if len(ordered) > 1 else []
    notes += ["Colour was turned into luminance."] if frames[0].coloured else []
    return Stored(
        shape=(len(slices), len(ordered), *frames[0].size),
        dtype=np.dtype(np.float32),
        fetch=partial(_fetch, [frames for _, frames in slices]),
        axes="ztyx",
        content="images",
        variable=name if len(series) > 1 else None,
        geometry=Geometry(
            pixel_size=frames[0].spacing,
            unit="mm" if frames[0].spacing else None,
            frame_times=tuple(time - times[0] for time in times) if timed else None,
            time_unit="ms" if timed else None,
        ),
        notes=tuple(notes),
    )


def _by_series(frames: list[_Frame]) -> dict[str, list[_Frame]]:
    if not frames:
        raise InputError("it is cut off, or holds no DICOM image.")
    groups = defaultdict(list)
    for frame in frames:
        groups[frame.series].append(frame)
    named: dict[str, list[_Frame]] = {}
    for (_, name), members in sorted(groups.items(), key=lambda item: item[0][::-1]):
        named[f"{name}-{len(named)}" if name in named else name] = members
    return named


def _in_time_order(frames: list[_Frame]) -> tuple[str, list[_Frame]]:
    """By the first clock that tells all frames apart."""
    for clock in frames[0].clocks:
        readings = {frame.clocks[clock] for frame in frames}
        if None not in readings and len(readings) == len(frames):
            return clock, sorted(frames, key=lambda frame: frame.clocks[clock] or 0.0)
    return "file name", frames


def _read_frames(path: Path, reading: Reading) -> list[_Frame]:
    with naming(path), warnings.catch_warnings(action="ignore"):
        return list(_frames(path, _dataset(path, stop_before_pixels=True), reading))


def _dataset(path: Path, **options: Any) -> Any:
    dataset = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    return dataset


def _frames(path: Path, header: Any, reading: Reading) -> Iterator[_Frame]:
    if "Columns" not in header:
        kind = header.file_meta.get("MediaStorageSOPClassUID")
        if kind is None or not kind.keyword or "Image" in kind.name:
            raise InputError("it is cut off or damaged: its header describes no image.")
        return  # a report or a presentation state beside the images
    count, size = int(header.get("NumberOfFrames") or 1), (int(header.Rows), int(header.Columns))
    check_size((count, *size), np.float32, reading)
    if count > path.stat().st_size:
        raise InputError(f"it is too small for the {count} frames that its header declares.")
    own_groups = header.get("PerFrameFunctionalGroupsSequence") or []
    shared = _items(header.get("SharedFunctionalGroupsSequence") or [])
    for number in range(count):
        tag = partial(_first, [*_items(own_groups[number : number + 1]), *shared, header])
        spacing = tag("PixelSpacing") or tag("ImagerPixelSpacing")
        yield _Frame(
            path=path,
            number=number,
            series=_series(tag),
            size=size,
            position=_position(tag),
            clocks=_clocks(tag, number),
            rescale=(float(tag("RescaleSlope") or 1), float(tag("RescaleIntercept") or 0)),
            spacing=(float(spacing[0]), float(spacing[1])) if spacing else None,
            coloured=not str(tag("PhotometricInterpretation")).startswith("MONO"),
        )


def _items(groups: Any) -> list[Any]:
    """The data sets within an enhanced file's functional groups."""
    elements = (element for group in groups for element in group)
    return [e.value[0] for e in elements if e.VR == "SQ" and len(e.value) and not e.is_private]


def _first(datasets: list[Any], keyword: str) -> Any:
    values = (dataset.get(keyword) for dataset in datasets)
    return next((value for value in values if value is not None and value != ""), None)


def _series(tag: Any) -> tuple[str, str]:
    """Echoes, and magnitude and phase, often share one series, but are no single sequence."""
    kinds = [*(tag("ImageType") or [])[2:3], tag("ComplexImageComponent")]
    parts = [f"series{tag('SeriesNumber') or ''}"]
    parts += [kind.lower() for kind in kinds if kind in IMAGE_PARTS - {"M", "MAGNITUDE"}][:1]
    parts += [f"echo{echo}"] if (echo := tag("EchoNumbers")) not in (None, 0, 1) else []
    return str(tag("SeriesInstanceUID")), "-".join(parts)


def _position(tag: Any) -> float:
    corner, directions = tag("ImagePositionPatient"), tag("ImageOrientationPatient")
    if corner is None:
        return round(float(tag("SliceLocation") or 0), 2)
    normal = np.cross(*np.reshape(np.array(directions, float), (2, 3))) if directions else (0, 0, 1)
    return round(float(np.dot(np.array(corner, float), normal)), 2)


def _clocks(tag: Any, number: int) -> dict[str, float | None]:
    def value(*keywords: str) -> float | None:
        return next((float(found) for k in keywords if (found := tag(k)) is not None), None)

    frame_time, instance = value("FrameTime"), value("InstanceNumber")
    return {
        "trigger time": value("TriggerTime", "NominalCardiacTriggerDelayTime"),
        "frame time": None if frame_time is None else number * frame_time,
        "acquisition time": _acquisition_ms(tag),
        "temporal position": value("TemporalPositionIdentifier", "TemporalPositionIndex"),
        "inversion time": value("InversionTime"),
        "instance number": None if instance is None else instance + number / 1e6,
        "file name": None,
    }


def _acquisition_ms(tag: Any) -> float | None:
    try:
        if stamp := tag("FrameAcquisitionDateTime") or tag("AcquisitionDateTime"):
            day: Any = DT(str(stamp))
            time = day
        elif clock := tag("AcquisitionTime"):
            day, time = DA(str(tag("AcquisitionDate") or "20000101")), TM(str(clock))
        else:
            return None
    except ValueError:
        return None
    minutes = (day.toordinal() * 24 + time.hour) * 60 + time.minute
    return (minutes * 60 + time.second) * 1e3 + time.microsecond / 1e3


def _fetch(slices: list[list[_Frame]], index: Index) -> np.ndarray:
    one_slice = not isinstance(index[0], slice)
    wanted = [slices[index[0]]] if isinstance(index[0], int) else slices[index[0]]
    files = {path: _pixels(path) for path in {frame.path for row in wanted for frame in row}}
    values = np.array(
        [[files[f.path][f.number] * f.rescale[0] + f.rescale[1] for f in row] for row in wanted]
    )[(slice(None), *index[1:])]
    return values[0] if one_slice else values


def _pixels(path: Path) -> np.ndarray:
    """(frames, H, W), grey."""
    with naming(path), warnings.catch_warnings(action="ignore"):
        dataset = _dataset(path)
        pixels = _decode(dataset)
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            pixels = apply_color_lut(pixels, dataset)
    grey = pixels if dataset.PhotometricInterpretation.startswith("MONO") else luminance(pixels)
    return grey.reshape(-1, dataset.Rows, dataset.Columns).astype(np.float32)


def _decode(dataset: Any) -> np.ndarray:
    """pydicom needs plugins for lossless JPEG, which imagecodecs, already at hand, reads too."""
    import imagecodecs

    decoders: dict[str, Any] = {
        uid.JPEGLossless: imagecodecs.jpeg_decode,
        uid.JPEGLosslessSV1: imagecodecs.jpeg_decode,
        uid.JPEGExtended12Bit: imagecodecs.jpeg_decode,
        uid.JPEGLSLossless: imagecodecs.jpegls_decode,
        uid.JPEGLSNearLossless: imagecodecs.jpegls_decode,
    }
    if (decode := decoders.get(dataset.file_meta.TransferSyntaxUID)) is None:
        return dataset.pixel_array
    count = int(dataset.get("NumberOfFrames") or 1)
    encoded = generate_frames(dataset.PixelData, number_of_frames=count)
    pixels = np.array([decode(frame) for frame in encoded]).astype(np.int32)
    spare_bits = 32 - dataset.BitsStored
    return pixels << spare_bits >> spare_bits if dataset.PixelRepresentation else pixels
