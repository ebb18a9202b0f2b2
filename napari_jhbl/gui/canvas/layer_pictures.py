"""Layers as pictures to export."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap, ensure_colormap

from napari_jhbl.gui.state.input_layer import geometry_with
from napari_jhbl.gui.state.layer_info import KEY, Info, info_of
from napari_jhbl.gui.state.placement import OWN_UNITS
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.saving.picture import Picture

COLOURS = 256
MOST_LABELS = 2**16


def picture_from(
    data: Any, attributes: dict[str, Any], at: Sequence[float] | None = None
) -> Picture:
    """From the first two items of `Layer.as_layer_data_tuple`. This may read from disk.

    Of a volume, it is the slice through the pixel `at`.
    """
    name, colormap, metadata = attributes["name"], attributes["colormap"], attributes["metadata"]
    frames = data[0] if attributes.get("multiscale") else data
    frames = luminance(np.asarray(frames)) if attributes.get("rgb") else frames
    if frames.ndim > 3:
        frames = _one_slice(frames, at, name)
    info = metadata.get(KEY)
    geometry = info.geometry if isinstance(info, Info) else Geometry()
    units = metadata.get(OWN_UNITS, attributes["units"])
    if isinstance(info, Info) and info.name == "outline":
        fineness = round(info.runs[0].place.scale[-1] / attributes["scale"][-1])
        frames = frames[..., ::fineness, ::fineness]
    else:
        geometry = geometry_with(geometry, attributes["scale"], units)
    if "contrast_limits" in attributes:
        colours = ensure_colormap(colormap).map(np.linspace(0, 1, COLOURS))[:, :3]
        limits, gamma = tuple(attributes["contrast_limits"]), attributes["gamma"]
        return Picture(name, frames, limits, colours, gamma, geometry)
    top = min(max(int(frames.max()), 1), MOST_LABELS)
    if isinstance(colormap, dict):
        kind = DirectLabelColormap if "color_dict" in colormap else CyclicLabelColormap
        colormap = kind(**colormap)
    colours = colormap.map(np.arange(top + 1, dtype=np.int32))
    return Picture(name, frames, (0, top), colours[:, :3] * colours[:, 3:], geometry=geometry)


def plain_names(layers: Sequence[Any]) -> list[str]:
    """For files: "edges" rather than "#2 brain edges", unless the layers are of several runs."""
    infos = [info_of(layer) for layer in layers]
    runs = {info.runs[0].number for info in infos if info and info.runs}
    names = []
    for layer, info in zip(layers, infos, strict=True):
        run = info.runs[0] if info and info.runs else None
        name = layer.name.removeprefix(f"{run.prefix} ") if run else layer.name
        prefix = f"run{run.number}_" if run and len(runs) > 1 else ""
        names.append(
            prefix + "_".join(name.replace("(", "").replace(")", "").split()) if run else name
        )
    return names


def _one_slice(frames: Any, at: Sequence[float] | None, name: str) -> Any:
    between = frames.shape[1:-2]
    if at is None and np.prod(between) > 1:
        raise InputError(f"'{name}' is a volume over time. JHBL's Export tab saves its slices.")
    index = np.zeros(len(between)) if at is None else np.round(at[1:-2])
    return frames[:, *np.clip(index, 0, np.subtract(between, 1)).astype(int).tolist()]
