"""Zarr arrays and OME-Zarr images, at full resolution."""

from pathlib import Path
from typing import Any

import zarr

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.container import Container
from napari_jhbl.reading.formats.variables import load_container
from napari_jhbl.reading.stored import Stored, whole


def load(path: Path, reading: Reading) -> Stored:
    node: Any = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array):
        return Stored.of(node)
    if not (scales := multiscales(node)):
        arrays = {name: a for name, a in node.members(None) if isinstance(a, zarr.Array)}
        stored = {name: Stored.of(array) for name, array in arrays.items()}
        file = Container(path, stored, tuple(stored), lambda name: whole(stored[name], reading))
        return load_container(file, reading)
    array = node[scales["datasets"][0]["path"]]
    names = "".join(axis["name"][0].lower() for axis in ome_axes(scales, array.ndim))
    axes = "".join(name if name in "tzcyx" else "?" for name in names)
    return Stored.of(array, axes=axes, content="images", geometry=ome_geometry(scales, array.shape))


def multiscales(group: Any) -> dict[str, Any]:
    """The OME description of a group, of version 0.5 or earlier. Empty if it has none."""
    return (group.attrs.get("ome", group.attrs).get("multiscales") or [{}])[0]


def ome_axes(scales: dict[str, Any], ndim: int) -> list[dict[str, str]]:
    axes = scales.get("axes", "tczyx"[-ndim:])
    return [{"name": axis} if isinstance(axis, str) else axis for axis in axes]


def ome_geometry(scales: dict[str, Any], shape: tuple[int, ...]) -> Geometry:
    axes = ome_axes(scales, len(shape))
    transforms = scales["datasets"][0].get("coordinateTransformations") or [{}]
    steps = transforms[0].get("scale", [1.0] * len(shape))
    timed = axes[0]["name"] == "t" and "unit" in axes[0]
    return Geometry(
        pixel_size=(steps[-2], steps[-1]),
        unit=axes[-1].get("unit"),
        frame_times=tuple(steps[0] * j for j in range(shape[0])) if timed else None,
        time_unit=axes[0]["unit"] if timed else None,
    )
