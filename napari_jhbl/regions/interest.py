"""The area to look within, from an array or a file, on the grid of the scene."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions.mask_files import (
    Grid,
    Window,
    from_array,
    from_nifti,
    from_npy,
    from_raster,
)
from napari_jhbl.regions.polygons import from_geojson, from_polygons

Source: TypeAlias = ArrayLike | Mapping[str, Any] | str | PathLike[str]

READERS = {
    (".geojson", ".json"): from_geojson,
    (".tif", ".tiff", ".png", ".bmp"): from_raster,
    (".nii", ".nii.gz"): from_nifti,
    (".npy",): from_npy,
}


def area_of_interest(source: Source, space: tuple[int, ...], geometry: Geometry) -> np.ndarray:
    """Which pixels of a frame of the shape `space` lie in the area: those whose centres do.

    In a mask, all but zero and no-data is inside. A mask of one slice holds for every slice.
    """
    inside = area_in_window(source, space, geometry, tuple(slice(0, n) for n in space[-2:]))
    if not inside.any():
        raise empty_area(source)
    return inside


def area_in_window(
    source: Source, space: tuple[int, ...], geometry: Geometry, window: Window
) -> np.ndarray:
    """The part of the area in these rows and columns, which may well be empty."""
    grid = Grid(tuple(space), geometry, window)
    with _naming(source):
        if isinstance(source, Mapping):
            return np.broadcast_to(from_polygons(source, grid), grid.shape).copy()
        if not isinstance(source, str | PathLike):
            return from_array(np.asarray(source), grid)
        path = Path(source).expanduser().absolute()
        if not path.is_file():
            raise InputError("it is a folder." if path.is_dir() else "there is no such file.")
        for endings, read in READERS.items():
            if path.name.lower().endswith(endings):
                return np.broadcast_to(read(path, grid), grid.shape).copy()
        known = ", ".join(ending for endings in READERS for ending in endings)
        raise InputError(f"its name must end in one of {known}.")


def empty_area(source: Source) -> InputError:
    return InputError(
        f"Cannot look within {_name(source)}: it is empty. No pixel of the scene lies in it."
    )


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot look within {_name(source)}: {error}") from None
    except Exception as error:  # libraries meet a damaged file with any exception at all
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"Cannot look within {_name(source)}: it could not be read ({detail})."
        ) from error


def _name(source: Source) -> str:
    return str(source) if isinstance(source, str | PathLike) else "the mask"
