"""What a DICOM header says of each image in its file: where it lies, when, and of what kind."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.formats.mri.dicom.attributes import Tags, frame_tags, nth, open_dataset
from napari_jhbl.reading.formats.mri.dicom.kinds import kind_of
from napari_jhbl.reading.formats.mri.dicom.mosaic import Tiling, tiling_of
from napari_jhbl.reading.formats.mri.dicom.pixels import Pixels, value_notes
from napari_jhbl.reading.formats.mri.dicom.placement import Plane, plane_of, slice_step
from napari_jhbl.reading.formats.mri.dicom.scaling import undocumented_scale
from napari_jhbl.reading.formats.mri.dicom.times import Exam, clocks_of, exam_of
from napari_jhbl.reading.frames.clocks import Clocks
from napari_jhbl.reading.frames.part import Part
from napari_jhbl.reading.meaning.stored import Index, Stored, check_size, naming


@dataclass(frozen=True, eq=False)
class Image:
    path: Path
    part: Part
    at: tuple[int, int, int]
    series: tuple[str, str]  # what tells series apart, and its name for the user
    exam: Exam
    identity: str
    plane: Plane
    onward: np.ndarray  # the direction in which its file's further slices lie
    depth: float  # from the plane's corner, in that direction
    step: float  # from slice to slice, or 0 if unknown
    clocks: Clocks
    kind: dict[str, str]
    undocumented_scale: float | None

    @property
    def corner(self) -> np.ndarray:
        return self.plane.corner + self.depth * self.onward

    @property
    def tolerance(self) -> float:
        """Within which two images are of one slice."""
        pixel = min(self.plane.spacing or [1.0])
        return min(self.step / 4, pixel / 2) if self.step else pixel / 10


def read_images(path: Path, pixels: Pixels) -> list[Image]:
    with naming(path), warnings.catch_warnings(action="ignore"):
        header = open_dataset(path, stop_before_pixels=True)
        return list(_images(path, header, pixels)) if _has_images(header) else []


def _has_images(header: Any) -> bool:
    """A report or a presentation state may lie beside the images."""
    kind = header.file_meta.get("MediaStorageSOPClassUID")
    if "Columns" not in header and (kind is None or not kind.keyword or "Image" in kind.name):
        raise InputError("it is cut off or damaged: its header describes no image.")
    return "Columns" in header


def _images(path: Path, header: Any, pixels: Pixels) -> Iterator[Image]:
    count = int(header.get("NumberOfFrames") or 1)
    check_size((count, header.Rows, header.Columns), np.float32, pixels.reading)
    if count > path.stat().st_size:
        raise InputError(f"it is too small for the {count} frames that its header declares.")
    tiling = tiling_of(header, lambda: pixels.frames(path, [0]))
    tags, planes = [frame_tags(header, n) for n in range(count)], defaultdict(list)
    for number, tag in enumerate(tags):
        planes[plane_of(tag)].append(number)
    # Each slice of a file is a part of its own, with its own place and size of pixel.
    for whole, numbers in planes.items():
        plane, onward = tiling.placed(whole, header, slice_step(tags[numbers[0]]) or 1)
        part = _part(path, header, numbers, tiling, plane, onward, pixels)
        step = float(np.linalg.norm(onward)) or 1
        for t, number in enumerate(numbers):
            first = _image(path, part, plane, onward / step, header, tags[number], number)
            for z in range(tiling.count):
                yield replace(first, at=(t, z, 0), depth=first.depth + z * step)


def _image(
    path: Path, part: Part, plane: Plane, onward: np.ndarray, header: Any, tag: Tags, number: int
) -> Image:
    counted = (slice_step(tag) or 1) * (nth(tag, "SliceVector", number) or 0)
    return Image(
        path=path,
        part=part,
        at=(0, 0, 0),
        series=(str(tag("SeriesInstanceUID")), f"series{tag('SeriesNumber') or ''}"),
        exam=exam_of(tag),
        identity=str(tag("SOPInstanceUID")),
        plane=plane,
        onward=onward,
        depth=nth(tag, "GridFrameOffsetVector", number) or counted,
        step=slice_step(tag),
        clocks=clocks_of(tag, number),
        kind=kind_of(tag, header, number),
        undocumented_scale=undocumented_scale(header),
    )


def _part(
    path: Path,
    header: Any,
    numbers: list[int],
    tiling: Tiling,
    plane: Plane,
    onward: np.ndarray,
    pixels: Pixels,
) -> Part:
    def fetch(index: Index) -> np.ndarray:
        wanted = np.atleast_1d(numbers[index[0]]).tolist()
        return tiling.cut(pixels.frames(path, wanted))[:, *index[1:]]

    within_plane = np.reshape(plane.directions, (2, 3)) @ plane.corner
    stored = Stored(
        shape=(
            len(numbers),
            tiling.count,
            header.Rows // tiling.down,
            header.Columns // tiling.across,
        ),
        dtype=np.dtype(np.float32),
        fetch=fetch,
        axes="tzyx",
        content="images",
        no_data=np.nan,
        pose=tuple(within_plane[::-1] / (plane.spacing or 1)),
        geometry=Geometry(
            pixel_size=plane.spacing,
            unit="mm" if plane.spacing else None,
            affine=plane.affine(np.array(plane.corner), onward),
        ),
        notes=(
            *value_notes(header),
            *["Each mosaic was cut into its slices."] * (tiling.count > 1),
        ),
    )
    return Part.of(path.name, stored, pixels.reading)
