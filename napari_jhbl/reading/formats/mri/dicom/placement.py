"""Where the slices of a DICOM frame lie in the patient."""

from typing import NamedTuple

import numpy as np

from napari_jhbl.reading.formats.mri.dicom.attributes import Tags

CENTIMETRES = 3  # as the unit of an ultrasound region
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0])
AXIAL = (1, 0, 0, 0, 1, 0)


class Plane(NamedTuple):
    corner: tuple[float, ...]  # the centre of its first pixel
    directions: tuple[float, ...]  # along a row, and down a column
    spacing: tuple[float, float] | None
    placed: bool  # whether the header gives all of that

    @property
    def normal(self) -> np.ndarray:
        return np.cross(*np.reshape(self.directions, (2, 3)))

    def affine(self, corner: np.ndarray, onward: np.ndarray) -> tuple[float, ...] | None:
        """As `Geometry.affine`, of slices like this. `onward` leads from one to the next."""
        if not (self.placed and self.spacing and self.normal @ onward):
            return None
        (along, down), (rows, columns) = np.reshape(self.directions, (2, 3)), self.spacing
        affine = np.column_stack([along * columns, down * rows, onward, corner])
        return tuple((LPS_TO_RAS @ affine).ravel().tolist())


def plane_of(tag: Tags) -> Plane:
    corner, directions = tag("ImagePositionPatient"), tag("ImageOrientationPatient")
    return Plane(
        tuple(map(float, corner or (0, 0, tag("SliceLocation") or 0))),
        tuple(map(float, directions or AXIAL)),
        _spacing(tag),
        placed=bool(corner and directions),
    )


def slice_step(tag: Tags) -> float:
    """From slice to slice, or 0 if unknown."""
    return abs(float(tag("SpacingBetweenSlices") or tag("SliceThickness") or 0))


def _spacing(tag: Tags) -> tuple[float, float] | None:
    keywords = ("PixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
    if spacing := next(filter(None, map(tag, keywords)), None):
        return (float(spacing[0]), float(spacing[1])) if min(spacing) > 0 else None
    for region in tag("SequenceOfUltrasoundRegions") or []:
        if all(region.get(f"PhysicalUnits{axis}Direction") == CENTIMETRES for axis in "XY"):
            return abs(10 * region.PhysicalDeltaY), abs(10 * region.PhysicalDeltaX)
    return None
