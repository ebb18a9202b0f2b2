"""TIFF: plain, ImageJ and OME, real or complex. GeoTIFF is recognised here and passed on."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.maps import GEO_KEYS, GEO_TAGS, GRID_TAGS
from napari_jhbl.reading.formats.pictures.photo_metadata import has_sidecar, upright, with_dates
from napari_jhbl.reading.formats.pictures.tiff_damage import check_whole, strictly
from napari_jhbl.reading.formats.pictures.tiff_metadata import described
from napari_jhbl.reading.meaning.axes import UNNAMED, luminance
from napari_jhbl.reading.meaning.no_data import unpacked
from napari_jhbl.reading.meaning.stored import Index, Stored, choose, naming, stack
from napari_jhbl.reading.names.sar_products import SAR, sar_hints

GDAL_TAGS = ("ModelTiepointTag", "ModelTransformationTag", "GDAL_METADATA", "GDAL_NODATA")
GREY = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE)
COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
Conversion = Callable[[np.ndarray], np.ndarray]


def load(path: Path, reading: Reading) -> Stored:
    with strictly(path) as tiff:
        numbers, variable = _wanted_series(tiff, reading)
        for number in numbers:
            check_whole(tiff.series[number], reading)
        series = tiff.series[numbers[0]]
        page = series.keyframe
        for_gdal = _is_gdals(tiff, page) or has_sidecar(path)
        one_page = len(numbers) == 1 and series.size == page.size and not tiff.is_ome
        parts = [] if for_gdal and one_page else [_describe(path, tiff, n) for n in numbers]
        header = (
            not _has_frames_as_colours(tiff, series),
            0 in page.databytecounts,
            _grid_tags(path, page),
        )
        taken = (page.tags.valueof("ExifTag") or {}).get("DateTimeOriginal")
        written, orientation = map(page.tags.valueof, ("DateTime", "Orientation"))
    if not for_gdal:
        stored = _stacked(parts)
    else:
        from napari_jhbl.reading.formats.maps import georeferencing, geotiff

        stored = (
            georeferencing.georeferenced(_stacked(parts), path)
            if parts
            else geotiff.load(path, reading, geotiff.Header(*header))
        )
    if parts and SAR.search(path.stem):
        stored = replace(stored, **sar_hints([path.stem], stored.dtype))
    stored = with_dates(replace(stored, variable=variable), taken, written)
    return stored if stored.geometry.transform else upright(stored, orientation)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    """An OME-TIFF may spread over several files, each of which opens them all."""
    with naming(paths[0]), strictly(paths[0]) as tiff:
        spread = tiff.is_ome and any(series.is_multifile for series in tiff.series)
    return load(paths[0], reading) if spread else None


def _wanted_series(tiff: Any, reading: Reading) -> tuple[list[int], str | None]:
    if not tiff.series:
        raise InputError("it holds no image.")
    if tiff.is_ome and len(tiff.series) > 1:
        names = [f"{number}: {series.name}" for number, series in enumerate(tiff.series)]
        numbered = {str(number): name for number, name in enumerate(names)}
        name = numbered.get(reading.variable or "") or choose(names, names, reading, "image")
        return [names.index(name)], name
    pages = enumerate(series.keyframe for series in tiff.series)
    return [number for number, page in pages if not (page.is_reduced or page.is_mask)] or [0], None


def _grid_tags(path: Path, page: Any) -> str | None:
    """None unless they give its whole place, as they do with a grid and the keys of a CRS."""
    tags = {tag.code: tag.value for tag in page.tags if tag.code in GEO_TAGS}
    whole = GEO_KEYS in tags and tags.keys() & GRID_TAGS
    text = repr({code: np.asarray(value).tolist() for code, value in tags.items()})
    return text if whole and not path.with_name(f"{path.name}.aux.xml").exists() else None


def _is_gdals(tiff: Any, page: Any) -> bool:
    """Whether it has a map grid, or marks no-data in one of GDAL's ways."""
    return (
        any(name in page.tags for name in GDAL_TAGS)
        or page.compression == COMPRESSION.LERC
        or 0 in page.databytecounts
        or any(series.keyframe.is_mask for series in tiff.series)
    )


def _describe(path: Path, tiff: Any, number: int) -> Stored:
    series = tiff.series[number]
    convert, note = _conversion(tiff, series.keyframe)
    return Stored(
        shape=series.shape,
        dtype=convert(np.zeros(1, series.dtype)).dtype,
        fetch=partial(_fetch, path, number, convert),
        axes=_axes(tiff, series),
        content="images",
        alpha=_has_alpha(series.keyframe),
        notes=(*filter(None, [note]), *_on_stack(tiff, series)),
        **described(tiff, number),
    )


def _on_stack(tiff: Any, series: Any) -> Iterator[str]:
    spaced = tiff.is_imagej and "spacing" in (tiff.imagej_metadata or {})
    if spaced and series.axes == "ZYX":
        yield warning(
            "ImageJ calls this stack slices, and gives their spacing. They were taken as frames; "
            "set axes=zyx if they are slices."
        )


def _conversion(tiff: Any, page: Any) -> tuple[Conversion, str | None]:
    """From stored numbers to values, and a note if they differ."""
    own, kind = tiff.imagej_metadata or {}, page.photometric
    decoded = kind != PHOTOMETRIC.YCBCR or page.compression == COMPRESSION.JPEG
    if kind not in GREY + COLOUR or not decoded:
        name = "CMYK" if kind == PHOTOMETRIC.SEPARATED else getattr(kind, "name", kind)
        raise InputError(f"its colours are stored as {name}. Save it as grey or RGB.")
    if own.get("cf") == 0:  # a straight line, by which ImageJ also stores signed numbers
        line = partial(unpacked, scale=own.get("c1", 1), offset=own.get("c0", 0))
        return line, "ImageJ's calibration of the values was applied."
    if tiff.is_imagej:
        return np.asarray, None  # its colour tables, also the inverted one, are for display only
    if kind == PHOTOMETRIC.PALETTE:
        palette = luminance(page.colormap.T) / np.float32(257)
        return lambda raw: palette[raw.astype(int)], "Its palette was turned into luminance."
    # tifffile marks any array of booleans so, and means nothing by it.
    if kind == PHOTOMETRIC.MINISWHITE and not (tiff.is_shaped and page.dtype == bool):
        white = np.float32(2**page.bitspersample - 1 if page.dtype.kind in "bu" else 0)
        return lambda raw: white - raw, "Its values were inverted, since it stores white as 0."
    return np.asarray, None


def _fetch(path: Path, number: int, convert: Conversion, index: Index) -> np.ndarray:
    with strictly(path) as tiff:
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
    return convert(values)


def _has_alpha(page: Any) -> bool:
    last = page.samplesperpixel == (4 if page.photometric in COLOUR else 2)
    return bool(last and page.extrasamples and page.extrasamples[-1] != 0)


def _has_frames_as_colours(tiff: Any, series: Any) -> bool:
    """tifffile itself writes three or four frames as planes of colour, unless told otherwise."""
    return tiff.is_shaped and series.axes == "SYX"


def _axes(tiff: Any, series: Any) -> str:
    page = series.keyframe
    names = {"T": "t", "Z": "z", "C": "c", "Y": "y", "X": "x"}
    coloured = page.photometric in COLOUR or _has_alpha(page)
    if coloured and not _has_frames_as_colours(tiff, series):
        names["S"] = "s"
    # Wavelength, lifetime, angle, phase, tile and mosaic are named, and are no time.
    if "C" not in series.axes and (other := re.search("[EHAPRM]", series.axes)):
        names[other[0]] = "c"
    axes = "".join(names.get(axis, UNNAMED) for axis in series.axes)
    if tiff.is_imagej and axes.removesuffix("s") in ("zyx", "cyx"):
        # ImageJ calls any plain stack slices, and tifffile calls it channels.
        composite = (tiff.imagej_metadata or {}).get("mode") in ("composite", "color")
        return axes if composite else UNNAMED + axes[1:]
    return axes


def _stacked(parts: list[Stored]) -> Stored:
    """Pages that were written one at a time."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for number, part in enumerate(parts):
        if part.shape != first.shape:
            raise InputError(
                f"its frames differ in size: the first is {first.shape}, but image {number} is "
                f"{part.shape}."
            )

    known = {**vars(first), "axes": f"?{first.axes}"}
    del known["fetch"]
    return stack([part.fetch for part in parts], **known)
