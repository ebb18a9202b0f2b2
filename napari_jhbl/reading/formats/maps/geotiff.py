"""GeoTIFF through rasterio: bands, their scales and names, and what they leave out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import number
from napari_jhbl.reading.formats.maps.georeferencing import geometry_of, opened, with_world_file
from napari_jhbl.reading.formats.maps.raster_pixels import Pixels
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.reading.meaning.layover import without_mask_bands
from napari_jhbl.reading.meaning.stored import Stored, as_complex, first_axis_last
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.polarisations import only_polarisation
from napari_jhbl.reading.names.sar_products import sar_hints, track_in_tags

RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
SPECTRAL = re.compile(r"(SR_)?B\d\d?A?|(?i:red|green|blue|nir|swir ?\d*|red.?edge ?\d*)")
TAKEN = re.compile(
    r"^(acquisition|sensing|zero_doppler|product|scene)?_?(start|first_line)?_?"
    r"(date|time|date_?time|date_acquired|time_coverage_start)$",
    re.I,
)


@dataclass(frozen=True)
class Header:
    """What a TIFF's own tags say, and GDAL does not."""

    may_be_colour: bool = True
    sparse: bool = False  # it leaves out blocks that hold no data
    grid_tags: str | None = None  # as text, if nothing beside the file overrules them


_grids: dict[str | None, Geometry] = {}  # by their tags: half of opening is to look up the CRS


def load(path: Path, reading: Reading, header: Header | None = None) -> Stored:
    header = header or Header()
    known = _grids.get(header.grid_tags)
    with opened(path, located=known is None) as raster:
        grid = known or geometry_of(raster)
        if grid.transform and header.grid_tags:
            _grids[header.grid_tags] = grid
        names = [name or "" for name in raster.descriptions]
        # GDAL calls any three or four bands of bytes colours, unless it is told otherwise.
        frames = not header.may_be_colour or reading.axes or all(map(dates_in, names))
        kinds = {} if frames else dict(enumerate(raster.colorinterp, 1))
        alpha = next((band for band, kind in kinds.items() if kind == ColorInterp.alpha), None)
        bands = [band for band in raster.indexes if band != alpha]
        coloured, palette = tuple(map(kinds.get, bands)) == RGB, _palette(raster)
        shown = bands[:1] if coloured else bands
        labels = tuple(f"{_date_taken(raster, band)} {names[band - 1]}".strip() for band in shown)
        spectral = len(shown) > 1 and all(SPECTRAL.fullmatch(names[band - 1]) for band in shown)
        dtype = np.dtype(raster.dtypes[0].replace("complex_int16", "complex64"))
        scaled = set(raster.scales) != {1} or set(raster.offsets) != {0}
        words = [path.stem, *filter(None, raster.units), *_told(raster)]
        hints = {"noise": "speckle"} if dtype.kind == "c" else sar_hints(words, dtype, names)
        pixels = Pixels(path, bands, alpha, coloured, palette, header.sparse, reading)
        stored = Stored(
            shape=(len(shown), *raster.shape),
            dtype=np.result_type(dtype, np.float32) if scaled else dtype,
            fetch=pixels.fetcher(raster),
            axes="cyx" if spectral else "?yx",
            content="images",
            labels=labels,
            channels=tuple(names) if spectral else (),
            no_data=None if raster.nodata is None and reading.no_data is None else np.nan,
            geometry=_geometry(grid, raster, path.stem, shown),
            notes=tuple(_notes(raster, coloured, scaled)),
            **hints,
        )
    stored = with_world_file(stored, path)
    if stored.noise == "speckle":
        stored = without_mask_bands(stored, path.stem)
    if len(names) == 2 and names[0][:2] == "i_" and names[1] == "q" + names[0][1:]:  # from SNAP
        stored = replace(as_complex(stored, 0), axes="yx", labels=labels[:1], noise="speckle")
    # Tools that show the file's own layout have the bands last, so the user may name them so.
    return first_axis_last(stored) if re.fullmatch("yx.", reading.axes or "") else stored


def _geometry(grid: Geometry, raster: Any, name: str, bands: list[int]) -> Geometry:
    shared = raster.tags()
    tracks = tuple(track_in_tags(raster.tags(band)) or track_in_tags(shared) for band in bands)
    return replace(
        _with_own_times(grid, raster),
        tracks=tracks if all(tracks) else None,
        channel=only_polarisation(name),
    )


def _with_own_times(geometry: Geometry, raster: Any) -> Geometry:
    """Those of our own outputs. Release 0.1.0 kept them in the description."""
    tags = raster.tags()
    said = dict(
        re.findall(r'"(frame_times|tunit)": "([^"]*)"', tags.get("TIFFTAG_IMAGEDESCRIPTION", ""))
    )
    if not (times := tags.get("JHBL_FRAME_TIMES", said.get("frame_times"))):
        return geometry
    return replace(
        geometry,
        frame_times=tuple(map(float, times.split())),
        time_unit=tags.get("JHBL_TIME_UNIT", said.get("tunit")) or None,
    )


def _date_taken(raster: Any, band: int) -> str:
    if dates_in(raster.descriptions[band - 1] or ""):
        return ""
    tags = (*raster.tags(band).items(), *raster.tags().items(), *raster.tags(ns="IMAGERY").items())
    dates = (date for name, text in tags if TAKEN.match(name) for date in dates_in(text))
    return next((date.isoformat() for date in dates), "")


def _told(raster: Any) -> list[str]:
    tags = {**raster.tags(), **raster.tags(1)}
    about = re.compile("polari[sz]|unit|mission|platform|product_type|convention|value_info", re.I)
    return [text for name, text in tags.items() if about.search(name) and "INPUT" not in name]


def _notes(raster: Any, coloured: bool, scaled: bool) -> Iterator[str]:
    if coloured:
        yield warning("Colour was turned into luminance. If its bands are frames, set axes=tyx.")
    elif _palette(raster) is not None:
        yield "Its palette was turned into luminance."
    if scaled:
        scale, offset = number(raster.scales[0], 6), number(raster.offsets[0], 6)
        yield f"Stored numbers were multiplied by {scale}, and {offset} was added."
    if raster.transform.is_identity and (raster.gcps[0] or raster.rpcs):
        yield warning(
            "It has control points but no map grid, so dates may not lie on each other. "
            "Terrain-correct them first, or use `gdalwarp`."
        )


def _palette(raster: Any) -> np.ndarray | None:
    """That of our own masks is a legend."""
    indexed = raster.colorinterp[0] == ColorInterp.palette and raster.dtypes[0].startswith("uint")
    if not indexed or "JHBL_MAP" in raster.tags():
        return None
    return luminance(np.array(list(raster.colormap(1).values()), np.float32))
