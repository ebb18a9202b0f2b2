"""What a DICOM header says of each image in its file: where it lies, when, and of what kind."""

import math
import struct
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.dicom_pixels import (
    Tags,
    fetch_frames,
    frame_tags,
    open_dataset,
    value_notes,
)
from napari_jhbl.reading.formats.mri.dicom_tags import (
    SIEMENS,
    Exam,
    clocks_of,
    exam_of,
    kind_of,
    nth,
    private,
)
from napari_jhbl.reading.frames.clocks import Clocks
from napari_jhbl.reading.frames.part import Part
from napari_jhbl.reading.meaning.stored import Index, Stored, check_size, naming

CENTIMETRES = 3  # as the unit of an ultrasound region
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0])
AXIAL = (1, 0, 0, 0, 1, 0)


class Plane(NamedTuple):
    corner: tuple[float, ...]
    directions: tuple[float, ...]  # along a row, and down a column
    spacing: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Image:
    path: Path
    part: Part
    at: tuple[int, int, int]
    series: tuple[str, str]  # what tells series apart, and its name for the user
    exam: Exam
    identity: str
    plane: Plane
    depth: float  # from the corner, across the slice
    position: np.ndarray | None  # of its first pixel in the patient, if the header places it
    step: float  # from slice to slice, or 0 if unknown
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
    tiles, tags = (
        _mosaic_tiles(path, header, reading),
        [frame_tags(header, n) for n in range(count)],
    )
    planes = defaultdict(list)
    for number, tag in enumerate(tags):
        planes[_plane(tag)].append(number)
    # Each slice of a file is a part of its own, with its own place and size of pixel.
    for plane, numbers in planes.items():
        corner, onward = _placement(header, tags[numbers[0]], plane, tiles)
        affine = None if corner is None else patient_affine(plane, corner, onward)
        part = _part(path, header, numbers, tiles, plane, affine, reading)
        for t, number in enumerate(numbers):
            first = _image(path, part, plane, header, tags[number], number)
            for z in range(tiles):
                depth = first.depth + z * (first.step or 1)
                position = None if corner is None else corner + depth * _unit(onward)
                yield replace(first, at=(t, z, 0), depth=depth, position=position)


def patient_affine(plane: Plane, corner: np.ndarray, onward: np.ndarray) -> tuple[float, ...]:
    """As `Geometry.affine`. `onward` leads from a slice to the next."""
    along, down = np.reshape(plane.directions, (2, 3))
    rows, columns = plane.spacing or (1.0, 1.0)
    affine = np.column_stack([along * columns, down * rows, onward, corner])
    return tuple((LPS_TO_RAS @ affine).ravel().tolist())


def _placement(
    header: Any, tag: Tags, plane: Plane, tiles: int
) -> tuple[np.ndarray | None, np.ndarray]:
    """The first pixel's place in the patient, and the step to the next slice."""
    directions = np.reshape(plane.directions, (2, 3))
    onward = np.cross(*directions) * (_step(tag) or 1)
    placed = tag("ImagePositionPatient") and tag("ImageOrientationPatient")
    if not placed or not plane.spacing or not onward.any():
        return None, onward
    if tiles == 1:
        return np.array(plane.corner), onward
    # A mosaic is placed as if it were one large slice, and its tiles may run either way.
    margins = np.array([header.Columns, header.Rows]) * (1 - 1 / math.ceil(math.sqrt(tiles))) / 2
    corner = plane.corner + (margins * plane.spacing[::-1]) @ directions
    return corner, -onward if _mosaic_normal(header) @ onward < 0 else onward


def _mosaic_normal(header: Any) -> np.ndarray:
    from nibabel.nicom import csareader

    with suppress(csareader.CSAError, ValueError, struct.error):
        described = csareader.get_csa_header(header, "image")
        if described and (normal := csareader.get_slice_normal(described)) is not None:
            return normal
    return np.zeros(3)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def _image(path: Path, part: Part, plane: Plane, header: Any, tag: Tags, number: int) -> Image:
    step, pixel = _step(tag), min(plane.spacing or [1.0])
    counted = (step or 1) * (nth(tag, "SliceVector", number) or 0)
    return Image(
        path=path,
        part=part,
        at=(0, 0, 0),
        series=(str(tag("SeriesInstanceUID")), f"series{tag('SeriesNumber') or ''}"),
        exam=exam_of(tag),
        identity=str(tag("SOPInstanceUID")),
        plane=plane,
        depth=nth(tag, "GridFrameOffsetVector", number) or counted,
        position=None,
        step=step,
        tolerance=min(step / 4, pixel / 2) if step else pixel / 10,
        clocks=clocks_of(tag, number),
        kind=kind_of(tag, header, number),
    )


def _part(
    path: Path,
    header: Any,
    numbers: list[int],
    tiles: int,
    plane: Plane,
    affine: tuple[float, ...] | None,
    reading: Reading,
) -> Part:
    across = math.ceil(math.sqrt(tiles))

    def fetch(index: Index) -> np.ndarray:
        wanted = np.atleast_1d(numbers[index[0]]).tolist()
        return _tiles(fetch_frames(path, wanted, reading), across)[:, *index[1:]]

    within_plane = np.reshape(plane.directions, (2, 3)) @ plane.corner
    stored = Stored(
        shape=(len(numbers), tiles, header.Rows // across, header.Columns // across),
        dtype=np.dtype(np.float32),
        fetch=fetch,
        axes="tzyx",
        content="images",
        no_data=np.nan,
        pose=tuple(within_plane[::-1] / (plane.spacing or 1)),
        geometry=Geometry(
            pixel_size=plane.spacing, unit="mm" if plane.spacing else None, affine=affine
        ),
        notes=(*value_notes(header), *["Each mosaic was cut into its slices."] * (across > 1)),
    )
    return Part.of(path.name, stored, reading)


def _plane(tag: Tags) -> Plane:
    corner = tag("ImagePositionPatient") or (0, 0, tag("SliceLocation") or 0)
    directions = tag("ImageOrientationPatient") or AXIAL
    return Plane(tuple(map(float, corner)), tuple(map(float, directions)), _spacing(tag))


def _step(tag: Tags) -> float:
    return abs(float(tag("SpacingBetweenSlices") or tag("SliceThickness") or 0))


def _spacing(tag: Tags) -> tuple[float, float] | None:
    keywords = ("PixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
    if spacing := next(filter(None, map(tag, keywords)), None):
        return (float(spacing[0]), float(spacing[1])) if min(spacing) > 0 else None
    for region in tag("SequenceOfUltrasoundRegions") or []:
        if all(region.get(f"PhysicalUnits{axis}Direction") == CENTIMETRES for axis in "XY"):
            return abs(10 * region.PhysicalDeltaY), abs(10 * region.PhysicalDeltaX)
    return None


def _mosaic_tiles(path: Path, header: Any, reading: Reading) -> int:
    """Siemens tiles the slices of a volume into one picture."""
    if "MOSAIC" not in (header.get("ImageType") or ()):
        return 1
    count = int(private(header, SIEMENS, 0x0A, "<u2") or 0)
    if not count:
        from nibabel.nicom import csareader

        described = csareader.get_csa_header(header, "image")
        count = (described and csareader.get_n_mosaic(described)) or 0
    count = count or _filled_tiles(path, header, reading)
    across = math.ceil(math.sqrt(count))
    if not count or header.Rows % across or header.Columns % across:
        raise InputError("it is a Siemens mosaic, but its header does not say how to cut it up.")
    return count


def _filled_tiles(path: Path, header: Any, reading: Reading) -> int:
    """Anonymisation takes the number of slices away, but leaves their size."""
    matrix = header.get("AcquisitionMatrix") or [0]
    across, rest = divmod(max(header.Rows, header.Columns), max(matrix) or math.inf)
    if rest or header.Rows % across or header.Columns % across:
        return 0
    filled = _tiles(fetch_frames(path, [0], reading), across)[0].any(axis=(1, 2))
    count = int(np.flatnonzero(filled).max(initial=-1)) + 1
    return count if count > (across - 1) ** 2 else 0


def _tiles(frames: np.ndarray, across: int) -> np.ndarray:
    size = [side // across for side in frames.shape[1:]]
    tiled = frames.reshape(-1, across, size[0], across, size[1]).swapaxes(2, 3)
    return tiled.reshape(len(frames), -1, *size)
