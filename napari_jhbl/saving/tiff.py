"""Maps as TIFF: an ImageJ stack, or a GeoTIFF with a band for each frame."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps, finish
from napari_jhbl.saving.atomic import writing

BLOCK = 256  # pixels
WINDOW = 4 * BLOCK
CACHE = 2**26  # bytes


def save_tiff(values: np.ndarray, path: Path, geometry: Geometry, overwrite: bool = False) -> None:
    """As float32. Three axes are frames of a slice, and four those of a volume."""
    values = np.atleast_2d(values).astype(np.float32, copy=False)
    with writing(path, overwrite) as partial:
        if geometry.transform and values.ndim < 4:
            finish(write_geotiff(values, partial, geometry, "float32"))
        else:
            write_stack(values, partial, geometry, {2: "YX", 3: "TYX", 4: "TZYX"}[values.ndim])


def write_geotiff(
    values: Any,
    path: Path,
    geometry: Geometry,
    dtype: str,
    overviews: str | None = None,
    no_data: int | None = None,
) -> Steps[None]:
    """A window at a time, so `values` may lie on disk. `overviews` names their resampling."""
    import rasterio

    if str(path).encode(errors="ignore").decode() != str(path):
        raise OSError("GDAL cannot write to a path that is not valid UTF-8")
    bands, height, width = (1, *values.shape)[-3:]
    windows = [
        (band, ((top, min(top + WINDOW, height)), (left, min(left + WINDOW, width))))
        for band in range(1, bands + 1)
        for top in range(0, height, WINDOW)
        for left in range(0, width, WINDOW)
    ]
    layout = {"count": bands, "height": height, "width": width, "dtype": dtype}
    layout["nodata"] = np.nan if dtype == "float32" else no_data
    checksum = 0
    with rasterio.open(path, "w", **layout, **_profile(geometry, layout)) as raster:
        for done, (band, window) in enumerate(windows):
            yield Progress("Saving", done / len(windows))
            index = (band - 1, *(slice(*span) for span in window))[-len(values.shape) :]
            block = np.ascontiguousarray(values[index], dtype)
            with small_cache():
                raster.write(block, band, window)
            checksum = zlib.crc32(block.data, checksum)
        raster.update_tags(JHBL_MAP="yes")  # tells our reader that any colours are a legend
        _describe_bands(raster, geometry, timed=len(values.shape) == 3)
        factors = [2**k for k in range(1, 16) if max(height, width) > BLOCK * 2**k]
        if overviews and factors:
            with small_cache():
                raster.build_overviews(factors, rasterio.enums.Resampling[overviews])
    _check_whole(path, windows, checksum)


def small_cache() -> Any:
    """GDAL's cache would else grow to a share of all memory."""
    import rasterio

    return rasterio.Env(GDAL_CACHEMAX=CACHE)


def _profile(geometry: Geometry, layout: dict[str, Any]) -> dict[str, Any]:
    from rasterio import Affine

    tiled = min(layout["height"], layout["width"]) > BLOCK
    blocks = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "num_threads": "all_cpus"}
    return {
        "driver": "GTiff",
        "crs": geometry.crs,
        "transform": Affine(*geometry.transform or ()),
        "photometric": "minisblack",
        "interleave": "band",
        "compress": "deflate",
        "zlevel": 1,
        "bigtiff": "if_safer",
        **(blocks if tiled else {}),
    }


def _describe_bands(raster: Any, geometry: Geometry, timed: bool) -> None:
    if timed and len(geometry.dates or ()) == raster.count:
        raster.descriptions = geometry.dates
    if timed and len(geometry.frame_times or ()) == raster.count:
        raster.update_tags(
            JHBL_FRAME_TIMES=_times(geometry), JHBL_TIME_UNIT=geometry.time_unit or "s"
        )


def _check_whole(path: Path, windows: list[Any], checksum: int) -> None:
    """GDAL raises nothing if the disk fills while it closes a file."""
    import rasterio

    found = 0
    with small_cache(), rasterio.open(path) as raster:
        for band, window in windows:
            found = zlib.crc32(raster.read(band, window=window).data, found)
    if found != checksum:
        raise OSError(f"{path.name} came out incomplete; the disk may be full")


def write_stack(
    values: np.ndarray,
    path: Path,
    geometry: Geometry,
    axes: str,
    display: dict[str, Any] | None = None,
    colours: np.ndarray | None = None,
) -> None:
    """For ImageJ. `display` holds more of its entries, and `colours` is its lookup table."""
    import tifffile

    metadata: dict[str, Any] = {"axes": axes, **(display or {})}
    frames, resolution = len(values) if "T" in axes else None, None
    if len(geometry.frame_times or ()) == frames:
        metadata["frame_times"] = _times(geometry)
        metadata["tunit"] = _ascii(geometry.time_unit or "s")
        metadata["finterval"] = geometry.frame_interval or 0
    if geometry.dates and len(geometry.dates) == frames:
        slices = values.shape[1] if "Z" in axes else 1
        metadata["Labels"] = [date for date in geometry.dates for _ in range(slices)]
    if geometry.pixel_size:
        resolution = (1 / geometry.pixel_size[1], 1 / geometry.pixel_size[0])
        metadata |= {"unit": _ascii(geometry.unit)} if geometry.unit else {}
    if geometry.slice_spacing and "Z" in axes:
        metadata["spacing"] = geometry.slice_spacing
    tifffile.imwrite(
        path,
        values,
        photometric="minisblack",
        imagej=True,
        resolution=resolution,
        metadata=metadata,
        colormap=colours,
    )


def _times(geometry: Geometry) -> str:
    return " ".join(str(float(time)) for time in geometry.frame_times or ())


def _ascii(text: str) -> str:
    return text.replace("µ", "u").replace("μ", "u").encode("ascii", "replace").decode()
