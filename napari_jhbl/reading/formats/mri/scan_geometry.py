"""The geometry of raw MRI data."""

from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry


def scan_geometry(pixel_size: tuple[float, float] | None, times: np.ndarray | None) -> Geometry:
    """From sizes in mm, and each frame's mean time in ms. Times that do not rise are not kept."""
    known: dict[str, Any] = {"pixel_size": pixel_size, "unit": "mm"} if pixel_size else {}
    if times is None or len(times) < 2 or not (np.diff(times) > 0).all():
        return Geometry(**known)
    return Geometry(**known, frame_times=tuple((times - times[0]).tolist()), time_unit="ms")
