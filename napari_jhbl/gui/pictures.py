"""Layers as pictures to export."""

from typing import Any

import numpy as np
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap, ensure_colormap

from napari_jhbl.gui.layers import KEY, Info
from napari_jhbl.gui.source import geometry_with
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.axes import luminance
from napari_jhbl.saving.picture import Picture

COLOURS = 256
MOST_LABELS = 2**16


def picture_from(data: Any, attributes: dict[str, Any]) -> Picture:
    """From the first two items of `Layer.as_layer_data_tuple`. This may read from disk."""
    name, colormap = attributes["name"], attributes["colormap"]
    frames = data[0] if attributes.get("multiscale") else data
    frames = luminance(np.asarray(frames)) if attributes.get("rgb") else frames
    if frames.ndim > 3:
        raise InputError(f"'{name}' has shape {frames.shape}; only (frames, H, W) is exported.")
    info = attributes["metadata"].get(KEY)
    geometry = info.geometry if isinstance(info, Info) else Geometry()
    geometry = geometry_with(geometry, attributes["scale"], attributes["units"])
    if "contrast_limits" in attributes:
        colours = ensure_colormap(colormap).map(np.linspace(0, 1, COLOURS))[:, :3]
        limits, gamma = tuple(attributes["contrast_limits"]), attributes["gamma"]
        return Picture(name, frames, limits, colours, gamma, geometry)
    top = min(max(int(frames.max()), 1), MOST_LABELS)
    if isinstance(colormap, dict):
        colormap = (DirectLabelColormap if "color_dict" in colormap else CyclicLabelColormap)(
            **colormap
        )
    colours = colormap.map(np.arange(top + 1, dtype=np.int32))
    return Picture(name, frames, (0, top), colours[:, :3] * colours[:, 3:], geometry=geometry)
