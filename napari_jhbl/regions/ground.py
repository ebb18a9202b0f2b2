"""Where pixels lie on the map, and how much ground they cover."""

import numpy as np

from napari_jhbl.model.geometry import Geometry

WGS_84 = "EPSG:4326"
EQUATORIAL_RADIUS, SQUARED_ECCENTRICITY = 6378137.0, 6.69437999014e-3
TRUE_TO_AREA = 0.01  # a map that distorts area by less, as UTM does, is taken at its word


def on_the_ground(
    geometry: Geometry, pixels: np.ndarray, row: np.ndarray, column: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The area and the position of regions, as far as the geometry tells, under their headings."""
    area, position, centre = {}, {}, (row + 0.5, column + 0.5)
    if geometry.pixel_size and geometry.unit:
        area = {f"area ({geometry.unit}²)": pixels * float(np.prod(geometry.pixel_size))}
    if geometry.transform:
        position = dict(zip("xy", on_the_map(geometry, *centre), strict=True))
    if is_on_earth(geometry):
        area = {"area (m²)": pixels * _pixel_area(geometry, *centre)}
        position["longitude"], position["latitude"] = on_the_globe(geometry, *centre)
    return area, position


def is_on_earth(geometry: Geometry) -> bool:
    """False for a local grid, such as a building site's, and for another planet."""
    if not (geometry.crs and geometry.transform):
        return False
    try:
        return bool(np.isfinite(on_the_globe(geometry, np.zeros(1), np.zeros(1))).all())
    except Exception:  # GDAL's errors have no public class
        return False


def on_the_map(geometry: Geometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """x and y. Whole rows and columns are the corners of pixels."""
    assert geometry.transform
    return np.reshape(geometry.transform, (2, 3)) @ [column, row, np.ones(len(row))]


def on_the_globe(geometry: Geometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Longitude, from −180 to 180, and latitude."""
    from rasterio.warp import transform

    points = np.array(transform(geometry.crs, WGS_84, *on_the_map(geometry, row, column)))
    points[0] -= 360 * np.round(points[0] / 360)
    return points


def _pixel_area(geometry: Geometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """In m² on the ellipsoid, since a map in degrees or in Mercator's projection stretches it."""
    from rasterio.crs import CRS

    here = on_the_globe(geometry, row, column)
    down, right = (
        np.radians((on_the_globe(geometry, row + i, column + j) - here + 180) % 360 - 180)
        for i, j in ((1, 0), (0, 1))
    )
    latitude = np.radians(here[1])
    bulge = (1 - SQUARED_ECCENTRICITY) / (1 - SQUARED_ECCENTRICITY * np.sin(latitude) ** 2) ** 2
    angles = np.abs(down[0] * right[1] - down[1] * right[0])
    true = EQUATORIAL_RADIUS**2 * bulge * np.cos(latitude) * angles
    crs = CRS.from_user_input(geometry.crs)
    if not crs.is_projected:
        return true
    assert geometry.transform
    a, b, _, d, e, _ = geometry.transform
    mapped = abs(a * e - b * d) * crs.linear_units_factor[1] ** 2
    return np.where(np.abs(true / mapped - 1) < TRUE_TO_AREA, mapped, true)
