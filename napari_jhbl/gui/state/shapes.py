"""Which pixels the shapes and labels that the user has drawn cover."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Shapes

from napari_jhbl.gui.state.placement import Place

PURPOSE = "jhbl purpose"  # in the metadata of shapes that are not meant to crop a run
CLOSED = ("rectangle", "ellipse", "polygon")
ELLIPSE_CORNERS = 90


def shapes_named(viewer: ViewerModel, name: str) -> Any:
    return next((x for x in viewer.layers if isinstance(x, Shapes) and x.name == name), None)


def corners_in(place: Place, shapes: Any, corners: np.ndarray) -> np.ndarray:
    """A shape's corners as the (slice, row, column) of a sequence."""
    return np.array([place.to_pixel(shapes.data_to_world(corner))[1:] for corner in corners])


def cropping_shapes(viewer: ViewerModel) -> list[Any]:
    """The visible layers with a rectangle that has no other purpose, the newest first."""
    drawn = (x for x in reversed(viewer.layers) if isinstance(x, Shapes) and x.visible)
    return [x for x in drawn if "rectangle" in x.shape_type and PURPOSE not in x.metadata]


def drawn_region(
    viewer: ViewerModel, place: Place, size: tuple[int, ...]
) -> tuple[slice, slice] | None:
    """The rows and columns inside the newest such rectangle, if it covers a part of an image."""
    for shapes in cropping_shapes(viewer):
        drawn = zip(shapes.data, shapes.shape_type, strict=False)
        newest = [x for x, kind in drawn if kind == "rectangle"][-1]
        corners = corners_in(place, shapes, newest)[:, 1:]
        low = np.clip(np.ceil(corners.min(axis=0)), 0, size).astype(int)
        high = np.clip(np.floor(corners.max(axis=0)) + 1, 0, size).astype(int)
        if (high > low).all() and (high - low < size).any():
            return slice(int(low[0]), int(high[0])), slice(int(low[1]), int(high[1]))
    return None


def polygons_in(place: Place, shapes: Any) -> list[np.ndarray]:
    """The closed shapes, each as its corners (slice, row, column)."""
    polygons = []
    for corners, kind in zip(shapes.data, shapes.shape_type, strict=False):
        if kind == "ellipse":  # napari keeps the corners of its box
            turn = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS)[:, None]
            across, down = corners[1] - corners[0], corners[3] - corners[0]
            corners = corners.mean(axis=0) + (np.cos(turn) * across + np.sin(turn) * down) / 2
        if kind in CLOSED:
            polygons.append(corners_in(place, shapes, corners))
    return polygons


def pixels_inside(polygon: np.ndarray, size: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Indexes into (slices, H, W). The polygon may have been drawn from any of the three sides."""
    from skimage.draw import polygon as filled

    normal = int(np.ptp(polygon, axis=0).argmin())
    down, across = np.delete(polygon, normal, axis=1).T
    inside = list(filled(down, across, np.delete(size, normal)))
    depth = np.clip(round(polygon[0, normal]), 0, size[normal] - 1)
    inside.insert(normal, np.full(len(inside[0]), depth))
    return tuple(inside)


def as_volume(space: tuple[int, ...]) -> tuple[int, ...]:
    """(slices, H, W), for images and signals too."""
    return (1, 1, *space)[-3:]


def covering(layer: Any, place: Place, space: tuple[int, ...]) -> Callable[[], np.ndarray | None]:
    """What a Shapes or Labels layer covers in any frame, or None if nothing is drawn yet.

    The layer is asked now; the function that is returned may run in the background.
    """
    if isinstance(layer, Shapes):
        on_every_slice = layer.ndim == 2
        return partial(_filled, polygons_in(place, layer), space, on_every_slice)
    labels = layer.data[0] if layer.multiscale else layer.data
    voxels = np.vstack([np.zeros(3), np.eye(3)])
    indexes = np.zeros((len(voxels), max(3, 2 + len(place.between))))
    axes = min(layer.ndim, 2 + len(place.between))
    indexes[:, -axes:] = [layer.world_to_data(place.to_world(0, *x))[-axes:] for x in voxels]
    return partial(_resampled, labels, axes, indexes, space)


def _filled(
    polygons: list[np.ndarray], space: tuple[int, ...], on_every_slice: bool
) -> np.ndarray | None:
    covered = np.zeros(as_volume(space), bool)
    for polygon in polygons:
        slices, rows, columns = pixels_inside(polygon, covered.shape)
        covered[slice(None) if on_every_slice else slices, rows, columns] = True
    return covered.reshape(space) if polygons else None


def _resampled(
    labels: Any, axes: int, indexes: np.ndarray, space: tuple[int, ...]
) -> np.ndarray | None:
    """`indexes` say where the first voxel and its three neighbours lie in the labels' last axes."""
    from scipy.ndimage import affine_transform

    origin, steps = indexes[0], (indexes[1:] - indexes[0]).T
    painted = np.asarray(labels).any(axis=tuple(range(labels.ndim - axes)))
    painted = np.array(painted, ndmin=len(origin))
    covered = affine_transform(
        painted, steps, origin, as_volume(space), order=0, mode="grid-constant"
    )
    return covered.reshape(space) if painted.any() else None
