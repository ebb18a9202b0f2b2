"""A GeoTIFF's values, with NaN for all that it marks as no-data."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.maps.georeferencing import opened
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.reading.meaning.no_data import no_data_values, unpacked
from napari_jhbl.reading.meaning.stored import Index

SMALL = 2**17  # values, which take less time to read than their file takes to open again


@dataclass(frozen=True)
class Pixels:
    path: Path
    bands: list[int]
    alpha: int | None  # the band of opacity
    coloured: bool  # the bands are red, green and blue
    palette: np.ndarray | None
    sparse: bool
    reading: Reading

    def fetcher(self, raster: Any) -> Callable[[Index], np.ndarray]:
        """A `Stored.fetch` of (bands, H, W), given the open file."""
        if raster.count * raster.height * raster.width > SMALL:
            return self._fetch
        return self._read(raster, (slice(None),) * 3).__getitem__

    def _fetch(self, index: Index) -> np.ndarray:
        with opened(self.path, located=False) as raster:
            return self._read(raster, index)

    def _read(self, raster: Any, index: Index) -> np.ndarray:
        spans = [i if isinstance(i, slice) else slice(i, i + 1) for i in index]
        wanted = self.bands if self.coloured else self.bands[spans[0]]
        ends = (span.indices(n)[:2] for span, n in zip(spans[1:], raster.shape, strict=True))
        window = Window.from_slices(*ends)
        raw, absent = raster.read(wanted, window=window), self._absent(raster, wanted, window)
        scale, offset = (
            np.take(x, np.subtract(wanted, 1))[:, None, None]
            for x in (raster.scales, raster.offsets)
        )
        values = unpacked(raw, no_data_values([raster.nodata], self.reading), scale, offset)
        if self.palette is not None or self.coloured:
            absent = (absent | np.isnan(values)).min(axis=0)
            values = (
                luminance(np.moveaxis(raw, 0, -1))[None]
                if self.palette is None
                else self.palette[raw]
            )
        if absent.any():
            values = np.where(absent, np.float32(np.nan), values)
        return values[tuple(slice(None) if isinstance(i, slice) else 0 for i in index)]

    def _absent(self, raster: Any, bands: list[int], window: Any) -> np.ndarray:
        """By the mask band, by opacity, and where a sparse file leaves out whole blocks."""
        absent = np.zeros((len(bands), window.height, window.width), bool)
        if self.alpha:
            absent |= raster.read(self.alpha, window=window) == 0
        if set(raster.mask_flag_enums[bands[0] - 1]) <= {MaskFlags.per_dataset}:
            absent |= raster.read_masks(bands, window=window) == 0
        if not self.sparse or raster.nodata is not None:  # GDAL fills absent blocks with that
            return absent
        (top, bottom), (left, right) = window.toranges()
        down, across = raster.block_shapes[0]
        blocks = range(top // down, -(-bottom // down)), range(left // across, -(-right // across))
        for (j, band), row, column in product(enumerate(bands), *blocks):
            if not raster.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=band):
                rows = slice(max(row * down - top, 0), (row + 1) * down - top)
                absent[j, rows, max(column * across - left, 0) : (column + 1) * across - left] = (
                    True
                )
        return absent
