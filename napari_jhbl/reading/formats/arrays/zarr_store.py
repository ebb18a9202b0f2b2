"""Zarr arrays, groups and OME-Zarr images, at full resolution."""

import base64
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import symbol
from napari_jhbl.reading.formats.arrays.attributes import (
    letters,
    stated_dimensions,
    with_conventions,
)
from napari_jhbl.reading.formats.arrays.variables import load_container
from napari_jhbl.reading.formats.cf.values import Variable
from napari_jhbl.reading.formats.saved_geometry import saved_geometry
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import Stored, check_size, choose, whole

AXIS_TYPES = {"time": "t", "channel": "c"}


def load(path: Path, reading: Reading) -> Stored:
    node: Any = zarr.open(LocalStore(path, read_only=True), mode="r")
    if isinstance(node, zarr.Array):
        return _plain(node, path.stem, {}, reading, {})
    if _multiscales(node):
        return _image(node)
    members = dict(node.members(None))
    # bioformats2raw and plates keep their images further down.
    images = [
        n for n, member in sorted(members.items()) if "labels" not in n and _multiscales(member)
    ]
    if images:
        name = choose(images, images, reading, "image")
        return replace(_image(members[name]), variable=name if len(images) > 1 else None)
    found = {name: array for name, array in members.items() if isinstance(array, zarr.Array)}
    numeric = (name for name, array in found.items() if array.dtype.kind in "biufc")
    arrays = {name: _plain(found[name], name, found, reading, dict(node.attrs)) for name in numeric}
    file = Container(path, arrays, tuple(found), lambda name: whole(_stored(found[name]), reading))
    return load_container(file, reading)


def _multiscales(group: Any) -> dict[str, Any]:
    """The OME description of a group, of version 0.5 or earlier. Empty if it has none."""
    return (_ome(group).get("multiscales") or [{}])[0]


def _geometry(scales: dict[str, Any], shape: tuple[int, ...]) -> Geometry:
    steps = np.ones(len(shape))
    for holder in (scales["datasets"][0], scales):
        for transform in holder.get("coordinateTransformations") or []:
            steps = steps * transform.get("scale", 1)
    described = zip(_axes(scales, len(shape)), steps.tolist(), shape, strict=True)
    axes = {letter: (step, symbol(unit) or None, n) for (letter, unit), step, n in described}
    interval, time_unit, frames = axes.get("t", (1, None, 1))
    return Geometry(
        pixel_size=(abs(axes["y"][0]), abs(axes["x"][0])),
        unit=axes["x"][1],
        slice_spacing=abs(axes["z"][0]) if "z" in axes else None,
        frame_times=tuple(interval * j for j in range(min(frames, 10**6))) if time_unit else None,
        time_unit=time_unit,
    )


def _ome(group: Any) -> Any:
    return group.attrs.get("ome", group.attrs)


def _axes(scales: dict[str, Any], ndim: int) -> list[tuple[str, str]]:
    """The letter and unit of each."""
    axes = [{"name": a} if isinstance(a, str) else a for a in scales.get("axes", "tczyx"[-ndim:])]
    named = letters([AXIS_TYPES.get(axis.get("type", ""), axis["name"]) for axis in axes])
    return [
        ("z" if (letter, axis.get("type")) == (UNNAMED, "space") else letter, axis.get("unit", ""))
        for letter, axis in zip(named, axes, strict=True)
    ]


def _image(group: Any) -> Stored:
    scales = _multiscales(group)
    stored = _stored(group[scales["datasets"][0]["path"]])
    own = group.attrs.get("jhbl")  # our outputs say more than OME can
    channels = _ome(group).get("omero", {}).get("channels", [])
    return replace(
        stored,
        axes="".join(letter for letter, _ in _axes(scales, len(stored.shape))),
        content="images",
        channels=tuple(filter(None, (channel.get("label") for channel in channels))),
        geometry=saved_geometry(own) if own else _geometry(scales, stored.shape),
    )


def _stored(array: Any) -> Stored:
    if any(
        "pickle" in type(codec).__name__.lower() for codec in (*array.filters, *array.compressors)
    ):
        raise InputError("it holds pickled Python objects, which are never loaded.")
    return Stored.of(array)


def _plain(
    array: Any, name: str, others: dict[str, Any], reading: Reading, shared: dict[str, Any]
) -> Stored:
    def lookup(dimension: str) -> Variable | None:
        other = others.get(name[: name.rfind("/") + 1] + dimension)
        if other is None or other.ndim > 1:
            return None
        check_size(other.shape, "f8", reading)
        return Variable(np.asarray(_stored(other).fetch(())), dict(other.attrs))

    # xarray keeps the fill value as the array's own in Zarr 2, and a float's as text in Zarr 3.
    attributes = dict(array.attrs)
    unset = (None,) if {"scale_factor", "add_offset"} & set(attributes) else (None, 0)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.fill_value not in unset:
        attributes.setdefault("_FillValue", array.metadata.fill_value)
    if isinstance(fill := attributes.get("_FillValue"), str) and len(fill) == 12:
        attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]
    named = getattr(array.metadata, "dimension_names", None) or stated_dimensions(attributes)
    return with_conventions(
        _stored(array), name, attributes, list(map(str, named)), lookup, reading, shared
    )
