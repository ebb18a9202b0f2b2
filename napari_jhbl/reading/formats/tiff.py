"""TIFF: plain, ImageJ, OME and GeoTIFF, real or complex."""

import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.axes import luminance
from napari_jhbl.reading.stored import Index, Stored, check_size, choose, stack

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GDAL_NO_DATA = 33550, 33922, 34264, 42113
GEO_TAGS = (PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, 34735, 34736, 34737)
COLOUR = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)
METRES, PROJECTED = 9001, 1
DAMAGE = re.compile("offset|corrupt|truncat|failed to (read|reshape)|missing|invalid", re.I)


def load(path: Path, reading: Reading) -> Stored:
    with _strictly(path) as tiff:
        if not tiff.series:
            raise InputError("it holds no image.")
        if tiff.is_ome and len(tiff.series) > 1:
            names = [f"{number}: {series.name}" for number, series in enumerate(tiff.series)]
            name = choose(names, names, reading, "image")
            return _describe(path, tiff, names.index(name), reading, variable=name)
        numbers = [n for n, series in enumerate(tiff.series) if not series.keyframe.is_reduced]
        numbers = [n for n in numbers if not tiff.series[n].keyframe.is_mask] or [0]
        parts = [_describe(path, tiff, number, reading) for number in numbers]
    return parts[0] if len(parts) == 1 else _stacked(parts)


@contextmanager
def _strictly(path: Path) -> Iterator[tifffile.TiffFile]:
    """tifffile logs that a file is cut off, and goes on with fewer frames. Here it is an error."""
    complaints, reader = [], threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread == reader and DAMAGE.search(message := record.getMessage()):
            complaints.append(message.rpartition("> ")[2])
        return False

    logging.getLogger("tifffile").addFilter(note)
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff
    finally:
        logging.getLogger("tifffile").removeFilter(note)
    if complaints:
        raise InputError(f"it is damaged or cut off ({complaints[0][:120]}).")


def _describe(path: Path, tiff: Any, number: int, reading: Reading, **known: Any) -> Stored:
    series = tiff.series[number]
    page = series.keyframe
    if math.prod(page.chunks) > 2**26:
        check_size(page.chunks, series.dtype, reading)
    if not page.dataoffsets or len(page.dataoffsets) < math.prod(page.chunked):
        check_size(series.shape, series.dtype, reading)
        raise InputError("it is damaged: it holds fewer pixels than its header declares.")
    palette = None
    if page.photometric == tifffile.PHOTOMETRIC.PALETTE and not tiff.is_imagej:
        palette = luminance(page.colormap.T) / np.float32(257)
    no_data = page.tags.valueof(GDAL_NO_DATA)
    return Stored(
        shape=series.shape,
        dtype=series.dtype,
        fetch=partial(_fetch, path, number, palette),
        axes=_axes(tiff, series),
        content="images",
        no_data=None if no_data is None else float(str(no_data).replace(",", ".")),
        geometry=_geometry(tiff, series, number),
        notes=() if palette is None else ("The palette's colours were turned into luminance.",),
        **known,
    )


def _fetch(path: Path, number: int, palette: np.ndarray | None, index: Index) -> np.ndarray:
    with _strictly(path) as tiff:
        series = tiff.series[number]
        if all(i in (slice(None), slice(0, n)) for i, n in zip(index, series.shape, strict=True)):
            values = series.asarray().reshape(series.shape)
        elif series.dataoffset is not None:
            dtype = series.dtype.newbyteorder(tiff.byteorder)
            values = np.array(np.memmap(path, dtype, "r", series.dataoffset, series.shape)[index])
        else:
            import zarr

            with series.aszarr(level=0) as store:
                values = np.asarray(zarr.open_array(store, mode="r")[index])
    return values if palette is None else palette[values.astype(int)]


def _axes(tiff: Any, series: Any) -> str:
    page = series.keyframe
    names = {"T": "t", "Z": "z", "C": "c", "Y": "y", "X": "x"}
    # tifffile itself writes three or four frames as planes of colour, unless told otherwise.
    planes = page.planarconfig == tifffile.PLANARCONFIG.SEPARATE and tiff.is_shaped
    if page.photometric in COLOUR and not (planes and len(series.shape) == 3):
        names["S"] = "s"
    elif page.extrasamples and page.extrasamples[-1] != 0 and page.samplesperpixel == 2:
        names["S"] = "s"  # grey with transparency
    axes = "".join(names.get(axis, "?") for axis in series.axes)
    if tiff.is_imagej and axes.removesuffix("s") in ("zyx", "cyx"):
        # ImageJ calls any plain stack slices, and tifffile calls it channels.
        composite = (tiff.imagej_metadata or {}).get("mode") in ("composite", "color")
        return axes if composite else "?" + axes[1:]
    return axes


def _stacked(parts: list[Stored]) -> Stored:
    """Pages that were written one at a time."""
    first = parts[0]
    for number, part in enumerate(parts):
        if part.shape != first.shape:
            raise InputError(
                f"its frames differ in size: the first is {first.shape}, but image {number} is "
                f"{part.shape}."
            )

    known = {**vars(first), "axes": f"?{first.axes}"}
    del known["fetch"]
    return stack([part.fetch for part in parts], **known)


def _geometry(tiff: Any, series: Any, number: int) -> Geometry:
    page = series.keyframe
    own = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    size, unit, interval, time_unit = None, None, own.get("finterval"), own.get("tunit", "s")
    tags = [page.tags[code] for code in GEO_TAGS if code in page.tags]
    if PIXEL_SCALE in page.tags:
        keys = tiff.geotiff_metadata or {}
        size = tuple(page.tags.valueof(PIXEL_SCALE)[1::-1])
        projected = keys.get("GTModelTypeGeoKey") == PROJECTED
        unit = "m" if projected and keys.get("ProjLinearUnitsGeoKey", METRES) == METRES else None
        unit = "degree" if keys.get("GTModelTypeGeoKey") == 2 else unit
    elif tiff.is_ome:
        pixels = _ome_pixels(tiff.ome_metadata, number)
        if "PhysicalSizeX" in pixels:
            size = (pixels.get("PhysicalSizeY", pixels["PhysicalSizeX"]), pixels["PhysicalSizeX"])
            unit = pixels.get("PhysicalSizeXUnit", "µm")
        interval, time_unit = pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")
    elif (
        tiff.is_imagej and min(page.resolution) > 0 and ("unit" in own or page.resolution != (1, 1))
    ):
        size = tuple(1 / per_unit for per_unit in page.resolution[::-1])
        unit = {"micron": "µm", "um": "µm", "\\u00B5m": "µm"}.get(own.get("unit"), own.get("unit"))
    times = None
    if "frame_times" in own:
        times = tuple(map(float, str(own["frame_times"]).split()))
    elif interval and "T" in series.axes:
        frames = series.shape[series.axes.index("T")]
        times = tuple(float(interval) * j for j in range(min(frames, 10**6)))
    return Geometry(
        pixel_size=None if size is None else (abs(float(size[0])), abs(float(size[1]))),
        unit=unit,
        frame_times=times,
        time_unit={"sec": "s"}.get(time_unit, time_unit) if times else None,
        geotags=tuple((tag.code, int(tag.dtype), tag.count, _plain(tag.value)) for tag in tags),
    )


def _plain(value: Any) -> Any:
    return value if isinstance(value, str) else tuple(np.ravel(value).tolist())


def _ome_pixels(xml: str, number: int) -> dict[str, Any]:
    images = tifffile.xml2dict(xml)["OME"]["Image"]
    return (images[number] if isinstance(images, list) else images)["Pixels"]
