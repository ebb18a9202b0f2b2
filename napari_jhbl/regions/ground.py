"""Where pixels lie on the map, and how much ground they cover."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry

Bounds: TypeAlias = tuple[float, ...]  # west, south, east, north

WGS_84, GEOCENTRIC = "EPSG:4326", "EPSG:4978"
TRUE_TO_AREA = 0.01  # a map that distorts area by less, as UTM does, is taken at its word


@lru_cache(16)
def projection(source: str, target: str) -> Any:
    """pyproj's transformer, which takes and gives x before y."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError("its coordinate system cannot be converted to the input's.") from None


def is_on_earth(geometry: Geometry) -> bool:
    """False for a local grid, such as a building site's, and for another planet."""
    if not (geometry.crs and geometry.transform):
        return False
    try:
        projection(geometry.crs, WGS_84)
    except InputError:
        return False
    return bool(np.isfinite(on_the_globe(geometry, np.zeros(1), np.zeros(1))).all())


def on_the_map(geometry: Geometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """x and y. Whole rows and columns are the corners of pixels."""
    assert geometry.transform
    a, b, c, d, e, f = geometry.transform
    return np.array([a * column + b * row + c, d * column + e * row + f], float)


def on_the_grid(geometry: Geometry, points: np.ndarray) -> np.ndarray:
    """The rows and columns of points on the map."""
    affine = np.reshape(geometry.transform or (), (2, 3))
    return (np.linalg.inv(affine[:, :2]) @ (points - affine[:, 2:]))[::-1]


def on_the_globe(geometry: Geometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Longitude, from −180 to 180, and latitude. NaN for a point beside the globe."""
    points = projected(projection(geometry.crs, WGS_84), on_the_map(geometry, row, column))
    points[:, ~np.isfinite(points).all(axis=0)] = np.nan
    return np.array([within_180(points[0]), points[1].clip(-90, 90)])


def within_180(longitude: np.ndarray) -> np.ndarray:
    return longitude - 360 * np.round(longitude / 360)


def in_space(degrees: np.ndarray) -> np.ndarray:
    """Metres from the Earth's centre along three axes, which know of no pole or antimeridian."""
    points = np.array([*degrees, np.zeros_like(degrees[0])])
    points = projected(projection(WGS_84, GEOCENTRIC), points)
    return np.where(np.isfinite(points), points, np.nan)


def pixel_normals(geometry: Geometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """As long as the area in m² of a pixel centred there, and upward unless the map is mirrored."""
    top_left, top_right, bottom_left, bottom_right = (
        in_space(on_the_globe(geometry, row + down, column + right))
        for down in (-0.5, 0.5)
        for right in (-0.5, 0.5)
    )
    return np.cross(bottom_right - top_left, top_right - bottom_left, axis=0) / 2


def pixel_areas(
    geometry: Geometry, space: tuple[int, ...], row: np.ndarray, column: np.ndarray
) -> np.ndarray:
    """In m² on the ellipsoid, since a map in degrees or in Mercator's projection stretches it."""

    def true(row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return np.linalg.norm(pixel_normals(geometry, row + 0.5, column + 0.5), axis=0)

    crs = projection(geometry.crs, WGS_84).source_crs
    if not crs.is_projected:
        return true(row, column)
    assert geometry.transform
    a, b, _, d, e, _ = geometry.transform
    mapped = abs(a * e - b * d) * crs.axis_info[0].unit_conversion_factor ** 2
    all_over = np.mgrid[0 : space[-2] - 1 : 9j, 0 : space[-1] - 1 : 9j].reshape(2, -1)
    if np.all(np.abs(true(*all_over) / mapped - 1) < TRUE_TO_AREA):
        return np.full(len(row), mapped)
    return true(row, column)


def bounds_in(crs: str | None, geometry: Geometry, space: tuple[int, ...]) -> Bounds:
    """Of a scene, in another system or its own. Across the antimeridian, east goes on past 180."""
    corners = on_the_map(geometry, *(np.array([[0, 0, 1, 1], [0, 1, 0, 1]]).T * space[-2:]).T)
    own = (*corners.min(axis=1), *corners.max(axis=1))
    if not (crs and geometry.crs):
        return own
    west, south, east, north = projection(geometry.crs, crs).transform_bounds(*own)
    return west, south, east + 360 * (east < west), north


def require_overlap(area: Bounds, scene: Bounds, turn: int) -> None:
    """`turn` is 360 for longitudes, which repeat, and else 0."""
    across = any(area[0] + by < scene[2] and area[2] + by > scene[0] for by in (-turn, 0, turn))
    if not (across and area[1] < scene[3] and area[3] > scene[1]):
        x, y = ("longitude", "latitude") if turn else ("x", "y")
        own, other = (
            f"{x} {west:.7g} to {east:.7g} and {y} {south:.7g} to {north:.7g}"
            for west, south, east, north in (area, scene)
        )
        raise InputError(f"it lies outside the scene. It spans {own}, and the scene {other}.")


def projected(transformer: Any, points: np.ndarray) -> np.ndarray:
    """pyproj takes an array of one number for a scalar, which NumPy deprecates."""
    return np.array(transformer.transform(*(points.tolist() if points[0].size == 1 else points)))
