"""The rest of a tiled run's output folder, made from its pyramids a window at a time."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.regions import Regions
from napari_jhbl.saving.figures import LARGEST_PANEL
from napari_jhbl.saving.output import write_regions
from napari_jhbl.saving.overview import save_summary
from napari_jhbl.saving.picture import COUNTS, telling
from napari_jhbl.saving.pyramid import open_level, open_within
from napari_jhbl.saving.summary import Summary
from napari_jhbl.saving.tiff import small_cache, write_geotiff


@dataclass(frozen=True)
class Stitched:
    title: str
    stores: dict[str, Path]
    counts: np.ndarray
    regions: Regions | None
    geometry: Geometry
    notes: Sequence[str]
    speckle: bool


def write_products(scene: Stitched, folder: Path) -> Steps[None]:
    """A GIS does not place OME-Zarr on the map, so a georeferenced scene gets GeoTIFFs too."""
    for done, (name, store) in enumerate(scene.stores.items() if scene.geometry.transform else ()):
        # Most GIS releases read a signed byte as an unsigned one.
        dtype = "int16" if COUNTS.get(name) == "int8" else COUNTS.get(name, "float32")
        steps = write_geotiff(
            open_level(store),
            folder / f"{name}.tif",
            scene.geometry,
            dtype,
            overviews="nearest" if name in COUNTS else "average",
        )
        yield from within(steps, *(0.7 * n / len(scene.stores) for n in (done, done + 1)))
    if scene.regions is not None:
        yield from within(_write_regions(scene.regions, folder), 0.7, 0.9)
    maps = {name: open_within(store, LARGEST_PANEL) for name, store in scene.stores.items()}
    maps = telling(maps, len(scene.counts) + 1)
    about = (scene.counts, scene.geometry, scene.notes, scene.speckle)
    yield from within(save_summary(Summary(scene.title, maps, None, *about), folder), 0.9, 1)


def _write_regions(regions: Regions, folder: Path) -> Steps[None]:
    """GDAL traces a band on disk line by line."""
    import rasterio

    def bands(frame: int) -> Any:
        return [rasterio.band(raster, frame + 1) for raster in rasters]

    with small_cache(), ExitStack() as opened:
        paths = (folder / f"{name}.tif" for name in ("change_direction", "change_mask"))
        rasters = [opened.enter_context(rasterio.open(path)) for path in paths if path.exists()]
        yield from write_regions(regions, bands, folder)
