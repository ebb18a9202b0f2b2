"""Shows a volume from each of its three sides, or in 3-D."""

import numpy as np
from napari.components import ViewerModel

from napari_jhbl.gui.canvas.camera import fit_view
from napari_jhbl.model.geometry import Geometry

SOLID = "3-D"
PLANES = ("Sagittal", "Coronal", "Axial")  # across the patient's R, A and S axis
SLANT = (-20, 25, 0)  # degrees, so that depth shows at once


def side_names(geometry: Geometry) -> list[str]:
    """Of the planes across the slices, the rows and the columns, and then of the 3-D view."""
    names = [PLANES[axis] for axis in np.abs(_directions(geometry)).argmax(axis=0)]
    known = geometry.affine and len(set(names)) == len(PLANES)
    return [*(names if known else ("Slices", "Front", "Side")), SOLID]


def show_side(viewer: ViewerModel, geometry: Geometry, side: int) -> None:
    """`side` counts in `side_names`. Seen across the slices, the head is at the top."""
    dims, camera, upwards = viewer.dims, viewer.scene.camera, _directions(geometry)[2]
    across = side % 3
    plane = [axis for axis in range(3) if axis != across]
    if across and geometry.affine:
        plane.sort(key=lambda axis: -abs(upwards[axis]))
    first = dims.ndim - 3
    dims.order = (*range(first), *(first + axis for axis in (across, *plane)))
    rising = across and geometry.affine and upwards[plane[0]] > 0
    camera.orientation2d = ("up" if rising else "down", "right")
    dims.ndisplay = 3 if side == 3 else 2
    if side == 3:
        camera.angles = SLANT
    fit_view(viewer)


def shown_side(viewer: ViewerModel) -> int:
    dims = viewer.dims
    return 3 if dims.ndisplay == 3 else max(dims.order[-3:][0] - (dims.ndim - 3), 0)


def show_slices(viewer: ViewerModel) -> None:
    """As new data are shown, whatever side the last were seen from."""
    if shown_side(viewer) or viewer.dims.order != tuple(range(viewer.dims.ndim)):
        viewer.dims.ndisplay, viewer.dims.order = 2, tuple(range(viewer.dims.ndim))
        viewer.scene.camera.orientation2d = ("down", "right")


def _directions(geometry: Geometry) -> np.ndarray:
    """Its columns are those of the slices, rows and columns in the patient's RAS axes."""
    steps = np.reshape(geometry.affine or np.eye(3, 4), (3, 4))[:, 2::-1]
    return steps / np.maximum(np.linalg.norm(steps, axis=0), 1e-12)
