"""Volumes whose slices are tiled into one picture: Siemens' mosaics, and United Imaging's grids."""

import math
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.reading.formats.mri.dicom.attributes import (
    SIEMENS,
    UNITED_IMAGING,
    private,
    private_items,
)
from napari_jhbl.reading.formats.mri.dicom.placement import Plane


@dataclass(frozen=True)
class Tiling:
    """Any other picture is a single tile."""

    count: int = 1
    down: int = 1
    across: int = 1
    corners: tuple[tuple[float, ...], ...] = ()  # of the tiles, if the header lists them
    normal: tuple[float, ...] | None = None  # of a Siemens mosaic: the way its tiles run

    def cut(self, frames: np.ndarray) -> np.ndarray:
        """(frames, tiles, H, W)."""
        rows, columns = frames.shape[1] // self.down, frames.shape[2] // self.across
        tiled = frames.reshape(-1, self.down, rows, self.across, columns).swapaxes(2, 3)
        return tiled.reshape(len(frames), -1, rows, columns)[:, : self.count]

    def placed(self, plane: Plane, header: Any, step: float) -> tuple[Plane, np.ndarray]:
        """The first tile's plane, and the step to the next."""
        onward = plane.normal * step
        if len(self.corners) > 1:
            onward = np.subtract(self.corners[-1], self.corners[0]) / (len(self.corners) - 1)
            oriented = "ImageOrientationPatient" in header
            return plane._replace(corner=self.corners[0], placed=oriented), onward
        if self.normal is None or plane.spacing is None:
            return plane, onward
        # Siemens places a mosaic as if it were one large slice.
        margins = np.array([header.Columns, header.Rows]) * (1 - 1 / self.across) / 2
        corner = plane.corner + (margins * plane.spacing[::-1]) @ np.reshape(
            plane.directions, (2, 3)
        )
        return plane._replace(corner=tuple(corner)), -onward if onward @ self.normal < 0 else onward


def tiling_of(header: Any, first_frame: Callable[[], np.ndarray]) -> Tiling:
    kind = header.get("ImageType") or ()
    if "MOSAIC" in kind:
        tiling = _mosaic(header, first_frame)
    elif "VFRAME" in kind or (private(header, UNITED_IMAGING, 0x50, "") or 0) > 1:
        tiling = _grid(header)
    else:
        return Tiling()
    if not tiling.count or header.Rows % tiling.down or header.Columns % tiling.across:
        raise InputError("it is a mosaic of slices, but its header does not say how to cut it up.")
    return tiling


def _grid(header: Any) -> Tiling:
    """It has only as many rows of tiles as it needs."""
    slices = private_items(header, UNITED_IMAGING, 0x51)
    count = int(private(header, UNITED_IMAGING, 0x50, "") or len(slices))
    corners = [tuple(map(float, item.get("ImagePositionPatient") or ())) for item in slices]
    listed = len(corners) == count and all(corners)
    across = math.ceil(math.sqrt(count)) or 1
    return Tiling(count, math.ceil(count / across), across, tuple(corners) if listed else ())


def _mosaic(header: Any, first_frame: Callable[[], np.ndarray]) -> Tiling:
    from nibabel.nicom import csareader

    count, normal = int(private(header, SIEMENS, 0x0A, "<u2") or 0), None
    with suppress(csareader.CSAError, ValueError, struct.error):
        if described := csareader.get_csa_header(header, "image"):
            count = count or csareader.get_n_mosaic(described) or 0
            normal = csareader.get_slice_normal(described)
    count = count or _filled_tiles(header, first_frame)
    across = math.ceil(math.sqrt(count))
    return Tiling(count, across, across, normal=(0, 0, 0) if normal is None else tuple(normal))


def _filled_tiles(header: Any, first_frame: Callable[[], np.ndarray]) -> int:
    """Anonymisation takes the number of slices away, but leaves their size."""
    matrix = header.get("AcquisitionMatrix") or [0]
    across, rest = divmod(max(header.Rows, header.Columns), max(matrix) or math.inf)
    if rest or header.Rows % across or header.Columns % across:
        return 0
    filled = Tiling(across**2, across, across).cut(first_frame())[0].any(axis=(1, 2))
    count = int(np.flatnonzero(filled).max(initial=-1)) + 1
    return count if count > (across - 1) ** 2 else 0
