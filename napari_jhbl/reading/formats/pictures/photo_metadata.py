"""What TIFF and the picture formats share: orientation, dates, and world files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.reading.formats.maps.world_file import world_file_of
from napari_jhbl.reading.meaning.stored import Index, Stored
from napari_jhbl.reading.names.dates import dates_in

# The Orientation tag: which of the stored axes run backwards. From 5 on they are also swapped.
REVERSED = {2: "x", 3: "yx", 4: "y", 5: "", 6: "y", 7: "yx", 8: "x"}


def upright(stored: Stored, orientation: Any) -> Stored:
    """Turned as a viewer shows it."""
    if orientation not in REVERSED or not stored.axes:
        return stored
    axes, geometry = stored.axes, stored.geometry
    backwards = [axis in REVERSED[orientation] for axis in axes]

    def fetch(index: Index) -> np.ndarray:
        own = zip(index, stored.shape, backwards, strict=True)
        values = stored.fetch(tuple(_mirrored(i, n) if back else i for i, n, back in own))
        kept = [back for i, back in zip(index, backwards, strict=True) if isinstance(i, slice)]
        return np.flip(values, tuple(np.flatnonzero(kept).tolist()))

    if orientation >= 5:
        axes = axes.translate(str.maketrans("yx", "xy"))
        geometry = replace(geometry, pixel_size=geometry.pixel_size and geometry.pixel_size[::-1])
    turned = replace(stored, fetch=fetch, axes=axes, geometry=geometry)
    return turned.noting("It was turned upright, as its orientation tag says.")


def with_dates(stored: Stored, taken: Any, written: Any) -> Stored:
    """From EXIF's DateTimeOriginal and DateTime."""
    exposed, saved = (next(iter(dates_in(str(text or ""))), None) for text in (taken, written))
    if exposed and not stored.geometry.frame_times:
        stored = replace(stored, geometry=replace(stored.geometry, dates=(exposed.isoformat(),)))
    return replace(stored, written=saved)


def has_sidecar(path: Path) -> bool:
    """Whether a world file, or GDAL's notes or mask, lie beside it."""
    beside = (path.with_name(path.name + more) for more in (".aux.xml", ".msk"))
    return bool(world_file_of(path)) or any(map(Path.is_file, beside))


def _mirrored(index: int | slice, size: int) -> int | slice:
    if isinstance(index, slice):
        start, stop, _ = index.indices(size)
        return slice(size - stop, size - start)
    return size - 1 - index
