"""Reads a layer as the input of a job: its place, its geometry and the user's edits."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from napari_jhbl.gui.state.layer_info import Info, info_of, role_of, runs_in, sibling
from napari_jhbl.gui.state.misread_files import MISREAD, misread
from napari_jhbl.gui.state.placement import Place, own_units
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.gui.state.shapes import drawn_region
from napari_jhbl.gui.state.source import Source, by_slice
from napari_jhbl.model.data import MeasuredVolume, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning

INPUT_ROLES = ("images", "measurements")


def source_of(viewer: ViewerModel, layer: Any, all_slices: bool = False) -> Source:
    if layer is None:
        raise InputError("There is no image layer to work on. Load a sequence or a sample first.")
    array = layer.data[0] if layer.multiscale else layer.data
    info = info_of(layer) or Info("view")
    if info.role == "measurements" and array is not info.shown:
        raise InputError(
            f"'{layer.name}' only pictures the samples, so its new values cannot be used. "
            "Load the data again, and erase samples in their mask layer."
        )
    place, mask = place_of(layer), sibling(viewer.layers, layer, "mask")
    one_slice = place.slices > 1 and not all_slices
    return Source(
        name=layer.name.replace(f" {info.name}", "") if info.role == "measurements" else layer.name,
        layer_id=layer.unique_id,
        whole=place,
        geometry=geometry_of(layer),
        origin=info.origin,
        only_slice=place.to_pixel(viewer.dims.point)[1] if one_slice else None,
        region=drawn_region(viewer, place, array.shape[: layer.ndim][-2:]),
        remarks=(warning(MISREAD),) * misread(layer),
        _array=array,
        _rgb=layer.rgb,
        _known=info.data if info.role in INPUT_ROLES else None,
        _mask=None if mask is None else np.asarray(mask.data) != 0,
    )


def place_of(layer: Any) -> Place:
    """Time is a layer's first long axis, and slices are its second."""
    lead = tuple((layer.data[0] if layer.multiscale else layer.data).shape[: layer.ndim - 2])
    long = [axis for axis, length in enumerate(lead) if length > 1]
    if len(long) > 2:
        raise InputError(
            f"'{layer.name}' has {len(long)} axes beside its rows and columns, but a sequence has "
            "only frames and slices. Open its file with Load, which lets you pick the channel."
        )
    time = 0 if role_of(layer) or not long else long[0]
    return Place.of_layer(layer, lead[time + 1 :])


def slices_in(layer: Any) -> int:
    try:
        return 0 if layer is None else place_of(layer).slices
    except InputError:
        return 0


def geometry_of(layer: Any) -> Geometry:
    """The file's geometry as far as it still fits the layer, with the layer's own pixel size."""
    info = info_of(layer)
    geometry, shape = info.geometry if info else Geometry(), tuple(layer.level_shapes[0])
    if info and info.role == "images":
        if layer.ndim < 3 or shape[0] != info.shown.shape[0]:
            geometry = geometry.timeless()
        if shape[1:] != info.shown.shape[1:]:
            geometry = replace(geometry, crs=None, transform=None, affine=None)
    geometry = geometry_with(geometry, layer.scale, own_units(layer))
    if slices_in(layer) > 1 and geometry.pixel_size and (geometry.slice_spacing or not info):
        geometry = replace(geometry, slice_spacing=place_of(layer).slice_spacing)
    return geometry


def geometry_with(geometry: Geometry, scale: Any, units: Any) -> Geometry:
    unit = None if str(units[-1]) == "pixel" else f"{units[-1]:~}"
    if not geometry.transform and (unit or tuple(scale[-2:]) != (1, 1)):
        size = (abs(float(scale[-2])), abs(float(scale[-1])))
        geometry = replace(geometry, pixel_size=size, unit=unit or geometry.unit)
    return geometry


def input_behind(viewer: ViewerModel, layer: Any) -> Any:
    """The input that a layer is, shows or was recovered from. None if there is none."""
    info = info_of(layer)
    if info and info.runs:
        return input_of(viewer, info.runs[0])
    if info:
        layers = viewer.layers
        return sibling(layers, layer, "measurements") or sibling(layers, layer, "images")
    return layer if isinstance(layer, Image) else None


def input_of(viewer: ViewerModel, run: Run) -> Any:
    """The layer that a run was recovered from, or that was opened with it. None if it is gone."""
    for layer in viewer.layers:
        if run.source and layer.unique_id == run.source.layer_id:
            return layer
        info = info_of(layer)
        if not run.source and info and info.role in INPUT_ROLES and info.data is run.data:
            return layer
    return None


def runs_on(viewer: ViewerModel, layer: Any) -> list[Run]:
    """Newest first."""
    return [run for run in runs_in(viewer.layers) if layer and input_of(viewer, run) is layer]


def is_input(layer: Any) -> bool:
    info = info_of(layer)
    ours = info and (info.role in INPUT_ROLES or info.name == "reconstruction")
    return isinstance(layer, Image) and (info is None or bool(ours))


def measured_mask(layer: Any) -> np.ndarray | None:
    """The mask of a k-space layer as it was measured, in the layer's shape."""
    data = info.data if (info := info_of(layer)) else None
    if not isinstance(data, Measurements | MeasuredVolume):
        return None
    return by_slice(lambda part: part.mask, data).reshape(layer.data.shape)
