"""The rest of a tiled run's output folder, made from its pyramids a window at a time."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.change.drawing import WIDESPREAD, doubts
from napari_jhbl.model.progress import Steps, finish
from napari_jhbl.regions import Regions
from napari_jhbl.saving.maps import write_on_map
from napari_jhbl.saving.output import write_regions
from napari_jhbl.saving.overview import save_summary
from napari_jhbl.saving.picture import MAPS, telling
from napari_jhbl.saving.pyramid import level_shapes, open_level, open_within, shrink_tile, tiles_of
from napari_jhbl.saving.summary import LARGEST_PANEL, MOST_EVENTS, Summary
from napari_jhbl.saving.tiff import small_cache
from napari_jhbl.scale.marking import DRAWN, Marking
from napari_jhbl.scale.stages import Stages
from napari_jhbl.scale.stores import Stores


def write_change(
    marking: Marking, recovered: list[str], learned: dict[str, Any], stages: Stages
) -> dict[str, Any]:
    """All that follows from the `recovered` maps and the evidence. Returns what that adds."""
    drawn, baseline, frames = marking.drawn, marking.baseline, marking.drawn.shape[0]
    speckle = learned["automatic"]["noise"] == "speckle"
    notes = [note for note in learned["notes"] if not note.startswith(WIDESPREAD)]
    if frames > 1:
        names, (counts, regions) = list(DRAWN), marking.run(stages.part(0, 0.5))
    else:
        names, counts, regions = ["change_mask"], np.zeros((1, 3), int), None
        drawn.create_maps(names)
    notes += doubts(counts, speckle)
    finish_maps(drawn, names, stages.part(0.5, 0.75))
    if regions is not None:
        finish(_write_regions(regions, drawn.folder), stages.part(0.75, 0.95).report)
    paths = {n: marking.recovered.path(n) for n in recovered} | {n: drawn.path(n) for n in names}
    maps = _coarse(paths, frames)
    summary = Summary(
        name=learned["name"],
        shape=drawn.shape,
        maps=maps,
        counts=counts,
        events=None if regions is None else regions.events(),
        geometry=drawn.geometry,
        notes=notes,
        speckle=speckle,
        settings=marking.settings,
        noise_level=learned["noise_level"],
        baseline_frames=baseline,
        within=_thinned(marking.area, maps["edges"].shape[1:]),
        anchors={} if regions is None else _anchors(regions),
        channels=learned["other_channels"],
    )
    finish(save_summary(summary, drawn.folder), stages.part(0.95, 1).report)
    return {
        "notes": notes,
        "baseline_frames": baseline and [baseline[0], baseline[-1]],
        "regions": 0 if regions is None else len(regions),
        "events": 0 if regions is None else len(regions.events()["event"]),
    }


def finish_maps(stores: Stores, names: list[str], stages: Stages, to: Path | None = None) -> None:
    """Fill the coarse levels. A GIS cannot place OME-Zarr, so a scene on the map gets GeoTIFFs."""
    for number, level in list(enumerate(level_shapes(stores.shape, stores.side)))[1:]:
        coarse = tiles_of(level, stores.side)
        tasks = [partial(shrink_tile, stores.path(n), number, t) for n in names for t in coarse]
        stages.part(0.3 - 1.2 / 4**number, 0.3 - 0.3 / 4**number).run("Making overviews", tasks)
    if stores.geometry.transform:
        tasks = [partial(_write_geotiff, stores, name, to or stores.folder) for name in names]
        with small_cache():  # the tasks share it, and none may put the large one back
            stages.part(0.3, 1).run("Saving", tasks)


def _write_geotiff(stores: Stores, name: str, folder: Path) -> None:
    values = open_level(stores.path(name))
    finish(write_on_map(name, values, folder, stores.geometry, stores.shape[0], tiled=True))


def _write_regions(regions: Regions, folder: Path) -> Steps[None]:
    """GDAL traces a band on disk line by line."""
    import rasterio

    def bands(frame: int) -> Any:
        return [rasterio.band(raster, frame + 1) for raster in rasters]

    with small_cache(), ExitStack() as opened:
        paths = (folder / f"{name}.tif" for name in ("change_direction", "change_mask"))
        rasters = [opened.enter_context(rasterio.open(path)) for path in paths if path.exists()]
        yield from write_regions(regions, bands, folder)


def _anchors(regions: Regions) -> dict[int, list[list[int]]]:
    return {n: [regions.point_on(n)] for n in regions.events()["event"][:MOST_EVENTS].tolist()}


def _coarse(paths: Mapping[str, Path], frames: int) -> dict[str, Any]:
    maps = {name: open_within(path, LARGEST_PANEL) for name, path in paths.items() if name in MAPS}
    return telling(maps, frames)


def _thinned(area: np.ndarray | None, space: tuple[int, ...]) -> np.ndarray | None:
    if area is None:
        return None
    rows, columns = (np.arange(n) * side // n for n, side in zip(space, area.shape, strict=True))
    return area[np.ix_(rows, columns)]
