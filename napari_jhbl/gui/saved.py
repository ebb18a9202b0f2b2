"""The output folder of a run as layers. Tiled maps are read only as they are viewed."""

from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr

from napari_jhbl.gui.layers import CHANGE_COLOUR, Info, LayerData, Maker, default_placement
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import load_paths
from napari_jhbl.reading.formats.variables import whole
from napari_jhbl.reading.formats.zarr_store import multiscales, ome_geometry
from napari_jhbl.reading.opening import blame
from napari_jhbl.saving.picture import MAPS, map_contrast
from napari_jhbl.saving.pyramid import ENDING
from napari_jhbl.saving.record import NAME


def saved_layers(folder: Path) -> list[LayerData]:
    """The maps in the output folder of `jhbl run` or `jhbl tiles`. Empty for any other path."""
    if not (folder / NAME).is_file():
        return []
    layers = []
    for name in ("q", "change", "edges", "reconstruction", "change_mask"):
        paths = [p for ending in (ENDING, ".tif") if (p := folder / (name + ending)).exists()]
        if not paths:
            continue
        with blame(paths[:1]):
            levels, geometry = _levels(paths[0])
        values = levels if len(levels) > 1 else levels[0]
        maker = Maker(default_placement((1, 1, 1), geometry), False, Info("result", geometry))
        label, colormap = MAPS[name]
        if name == "change_mask":
            layers.append(maker.labels(values, label, CHANGE_COLOUR))
        else:
            limits = map_contrast(name, np.asarray(levels[-1]))
            layers.append(
                maker.image(values, label, colormap, limits, visible=name == "reconstruction")
            )
    return layers


def _levels(path: Path) -> tuple[list[Any], Geometry]:
    if path.is_file():
        stored = load_paths([path], Reading())
        return [whole(stored, Reading())], stored.geometry
    group = zarr.open_group(path, mode="r")
    scales = multiscales(group)
    levels = [da.from_zarr(group[entry["path"]]) for entry in scales["datasets"]]
    return levels, ome_geometry(scales, levels[0].shape)
