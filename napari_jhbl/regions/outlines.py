"""Outlines along the borders of pixels, as GeoJSON geometries in longitude and latitude."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions.ground import in_space, on_the_globe, pixel_normals, within_180

DEGREE_DECIMALS = 7  # about a centimetre
STRAY = 0.05  # pixels: so far may a line that is straight in degrees leave the pixels' border
INSET = 1e-4  # pixels: moves an outline off the pole and the antimeridian
WIDEST = 45  # degrees of longitude in one step, so that a wider one is a jump
HALVINGS = 30
# The corners of the world map, by how far along its border they lie, anticlockwise.
CORNERS = {0: (180, -90), 180: (180, 90), 540: (-180, 90), 720: (-180, -90)}
BORDER = 1080


def in_degrees(polygons: list[list[np.ndarray]], geometry: Geometry) -> Iterator[dict[str, Any]]:
    """A polygon is its outer ring and its holes, each of which is closed: (points, 2)."""
    normal = pixel_normals(geometry, *(polygons[0][0][:1].T + 0.5))
    upward = np.vdot(normal, in_space(on_the_globe(geometry, *polygons[0][0][:1].T))) > 0
    stray = STRAY * np.sqrt(np.linalg.norm(normal))
    wound = [[_wound(ring, (i == 0) == upward) for i, ring in enumerate(p)] for p in polygons]
    followed = iter(_followed([ring for rings in wound for ring in rings], geometry, stray))
    for polygon in wound:
        parts = [list(islice(followed, len(polygon)))]
        if any(map(_leaves_the_map, parts[0])):
            parts = _cut(_followed([_inset(ring, upward) for ring in polygon], geometry, stray))
        rounded = [[ring.round(DEGREE_DECIMALS).tolist() for ring in part] for part in parts]
        if len(rounded) == 1:
            yield {"type": "Polygon", "coordinates": rounded[0]}
        else:
            yield {"type": "MultiPolygon", "coordinates": rounded}


def _wound(ring: np.ndarray, anticlockwise: bool) -> np.ndarray:
    (x, y), (next_x, next_y) = (ring[:-1] - ring[0]).T, (ring[1:] - ring[0]).T
    return ring if (x @ next_y > y @ next_x) == anticlockwise else ring[::-1]


def _followed(rings: list[np.ndarray], geometry: Geometry, stray: float) -> list[np.ndarray]:
    """In degrees, with each edge halved until it follows its course on the globe."""
    points = np.concatenate(rings).astype(float)
    ring = np.repeat(np.arange(len(rings)), list(map(len, rings)))
    degrees, edges = on_the_globe(geometry, *points.T).T, np.flatnonzero(np.diff(ring) == 0)
    for _ in range(HALVINGS):
        middle = (points[edges] + points[edges + 1]) / 2
        true, step = on_the_globe(geometry, *middle.T), degrees[edges + 1] - degrees[edges]
        step[:, 0] = within_180(step[:, 0])
        wide = np.abs([step[:, 0], within_180(true[0] - degrees[edges, 0])]).max(axis=0) > WIDEST
        off = np.linalg.norm(in_space(true) - in_space((degrees[edges] + step / 2).T), axis=0)
        if not (bent := (off > stray) | wide).any():
            break
        after = edges[bent] + 1
        points, ring = (
            np.insert(points, after, middle[bent], 0),
            np.insert(ring, after, ring[after]),
        )
        degrees, added = np.insert(degrees, after, true.T[bent], 0), after + np.arange(len(after))
        edges = np.stack([added - 1, added], axis=1).ravel()
    on_it = np.isfinite(degrees[:, 0])
    return np.split(degrees[on_it], np.searchsorted(ring[on_it], np.arange(1, len(rings))))


def _leaves_the_map(ring: np.ndarray) -> bool:
    return bool(
        (np.abs(ring[1:, 0] - ring[:-1, 0]) > WIDEST).any() or (np.abs(ring[:, 1]) == 90).any()
    )


def _inset(ring: np.ndarray, anticlockwise: bool) -> np.ndarray:
    along = np.sign(np.diff(ring, axis=0))
    leftward = (along + np.roll(along, 1, axis=0)) @ [[0, 1], [-1, 0]]
    moved = ring[:-1] + (INSET if anticlockwise else -INSET) * leftward
    return np.concatenate([moved, moved[:1]])


def _cut(rings: list[np.ndarray]) -> list[list[np.ndarray]]:
    """Cut at the antimeridian, and close the pieces along the border of the world map."""
    from skimage.measure import points_in_poly

    pieces = [_pieces(ring) for ring in rings]
    whole = [ring for ring, own in zip(rings, pieces, strict=True) if not own]
    if not (outer := _closed([piece for own in pieces for piece in own])):
        return [rings]
    # Around a pole the outer ring is always cut, so what is left whole is a hole.
    return [[ring, *(h for h in whole if points_in_poly(h[:1], ring)[0])] for ring in outer]


def _pieces(ring: np.ndarray) -> list[np.ndarray]:
    """From each crossing of the antimeridian to the next."""
    if not (jumps := np.flatnonzero(np.abs(np.diff(ring[:, 0])) > 180)).size:
        return []
    (x, y), (next_x, next_y) = ring[jumps].T, ring[jumps + 1].T
    side = 180 * np.sign(x)
    latitude = y + (next_y - y) * (side - x) / (next_x + 2 * side - x)
    leaving, entering = np.transpose([side, latitude]), np.transpose([-side, latitude])
    first, *between, last = np.split(ring, jumps + 1)
    inner = [*between, np.concatenate([last, first[1:]])]
    return list(map(np.vstack, zip(entering, inner, np.roll(leaving, -1, axis=0), strict=True)))


def _closed(pieces: list[np.ndarray]) -> list[np.ndarray]:
    """A region lies left of its outline, so that goes on anticlockwise to the nearest piece."""

    def along(point: np.ndarray) -> float:
        return float(90 + point[1] if point[0] > 0 else 630 - point[1])

    starts, rings, left = np.array([along(p[0]) for p in pieces]), [], set(range(len(pieces)))
    while left:
        index = min(left)
        ring: list[Any] = []
        while index in left:
            left.remove(index)
            ring.append(pieces[index])
            end = along(pieces[index][-1])
            index = int(np.argmin(ahead := (starts - end) % BORDER))
            corners = sorted(((at - end) % BORDER, point) for at, point in CORNERS.items())
            ring += [point for distance, point in corners if distance < ahead[index]]
        rings.append(np.vstack([*ring, ring[0][0]]))
    return rings
