"""SICD: one complex SAR image in a NITF file, through sarpy."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.stored import Index, Stored

VERSIONS = (b"NITF02.10", b"NSIF01.00")  # these state the file's length at the same place
FILE_LENGTH = slice(342, 354)
PLAIN_AMPLITUDES = np.arange(256.0)
NO_TABLE = warning(
    "Its pixels are AMP8I_PHS8I, but it has no amplitude table (AmpTable). The stored bytes were "
    "taken as amplitudes; if they were compressed, sizes of change are wrong."
)
COMPLEX_BANDS = {"I", "Q", "M", "P"}

logging.getLogger("sarpy").addHandler(logging.NullHandler())  # it remarks on every blank field


def load(path: Path, reading: Reading) -> Stored:
    _check_length(path)
    with _opened(path) as reader:
        meta, shape = reader.sicd_meta, tuple(map(int, reader.data_size))
    grid, start = meta.Grid, getattr(meta.Timeline, "CollectStart", None)
    channel = getattr(meta.ImageFormation, "TxRcvPolarizationProc", None) or ""
    untabled = np.array_equal(meta.ImageData.AmpTable, PLAIN_AMPLITUDES)
    plane = (grid.ImagePlane or "image").lower()
    return Stored(
        shape=shape,
        dtype=np.dtype(np.complex64),
        fetch=partial(_fetch, path, shape, _valid_polygon(meta.ImageData)),
        axes="yx",
        content="images",
        noise="speckle",
        channels=(channel.replace(":", ""),),
        geometry=Geometry(
            pixel_size=(float(grid.Row.SS), float(grid.Col.SS)),
            unit="m",
            dates=None if start is None else (str(start.astype("datetime64[s]")),),
        ),
        notes=(
            f"SICD: range runs down the rows, and pixel size is in the {plane} plane.",
            *[NO_TABLE] * untabled,
        ),
    )


def _check_length(path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(FILE_LENGTH.stop)
    stated, size = head[FILE_LENGTH], path.stat().st_size
    if head.startswith(VERSIONS) and stated.isdigit() and int(stated) > size:
        raise InputError(f"it is cut off: it has {size:,} of its {int(stated):,} bytes.")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # of deprecation
        try:
            from sarpy.io.complex.sicd import SICDDetails, SICDReader
            from sarpy.io.general.base import SarpyIOError
        except ImportError:
            raise InputError("SICD files need the extra sicd. Run: pip install sarpy") from None
        try:
            details = SICDDetails(file)
        except SarpyIOError:
            raise InputError(_what_else(path)) from None
        image = details.sicd_meta.ImageData
        if image.PixelType == "AMP8I_PHS8I" and image.AmpTable is None:
            image.AmpTable = PLAIN_AMPLITUDES  # sarpy insists on one
        with SICDReader(details) as reader:
            yield reader


def _what_else(path: Path) -> str:
    from sarpy.io.general.nitf import NITFDetails

    bands = [band for image in NITFDetails(str(path)).img_headers for band in image.Bands]
    if any(band.ISUBCAT.strip() in COMPLEX_BANDS for band in bands):
        return "it is a complex NITF image whose SICD description is missing or damaged."
    return (
        "it is a detected NITF image, such as SIDD, and not a SICD. "
        "Convert it to GeoTIFF with gdal_translate."
    )


def _valid_polygon(image: Any) -> np.ndarray | None:
    """As (row, column) of this file, which may be a part of the full image."""
    if not image.ValidData:
        return None
    corners = np.array([(vertex.Row, vertex.Col) for vertex in image.ValidData], float)
    return corners - (image.FirstRow or 0, image.FirstCol or 0)


def _fetch(
    path: Path, shape: tuple[int, ...], polygon: np.ndarray | None, index: Index
) -> np.ndarray:
    rows, columns = (np.atleast_1d(np.arange(n)[i]) for n, i in zip(shape, index, strict=True))
    with _opened(path) as reader:
        spans = (slice(int(along.min()), int(along.max()) + 1) for along in (rows, columns))
        window = np.array(reader.read(*spans, squeeze=False), np.complex64)
    values = window[np.ix_(rows - rows.min(), columns - columns.min())]
    if polygon is not None:
        values[~_inside(polygon, rows, columns)] = np.nan
    return values[tuple(slice(None) if isinstance(i, slice) else 0 for i in index)]


def _inside(polygon: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Within the polygon's convex hull, row by row. Its own outline is valid."""
    first, last = np.full(len(rows), np.inf), np.full(len(rows), -np.inf)
    for edge in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
        down, across = np.array(sorted(edge, key=tuple)).T
        crossing = np.interp(rows, down, across, left=np.nan, right=np.nan)
        first, last = np.fmin(first, crossing), np.fmax(last, crossing)
    return (columns > first[:, None] - 0.5) & (columns < last[:, None] + 0.5)
