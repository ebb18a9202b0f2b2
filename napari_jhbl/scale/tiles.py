"""`joint` on a scene larger than memory, in overlapping tiles, into OME-Zarr.

The tiles share one calibration, and one survey of the evidence of change, summed over them.
"""

import json
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.calibration.posing import calibrate
from napari_jhbl.change.drawing import doubts
from napari_jhbl.jobs import require_error_bars
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, finish, within
from napari_jhbl.model.result import Result
from napari_jhbl.reading.opening import source_name
from napari_jhbl.regions import Regions
from napari_jhbl.regions.runs import joined
from napari_jhbl.saving.atomic import Draft, remove
from napari_jhbl.saving.folder import GROUP, PYRAMIDS, claiming
from napari_jhbl.saving.output import run_files
from napari_jhbl.saving.pyramid import ENDING, level_shapes, shrink_tile, tiles_of
from napari_jhbl.saving.record import PACKAGE, Job, stamp
from napari_jhbl.saving.summary import heading
from napari_jhbl.scale.products import Stitched, write_products
from napari_jhbl.scale.scene import Scene
from napari_jhbl.scale.tiling import ALIGNMENT, Tiling, declared
from napari_jhbl.scale.workers import Workers


def run_tiles(
    job: Job,
    folder: Path,
    side: int,
    workers: Workers,
    overwrite: bool = False,
    report: Callable[[Progress], object] = lambda _: None,
    uncertainty: bool = False,
) -> dict[str, Any]:
    """Write the output folder, with each map as OME-Zarr. Returns what was learned."""
    started = time.perf_counter()
    _check(job, side, uncertainty)
    scene, names = Scene(tuple(map(Path, job.inputs)), job.reading), run_files(uncertainty)
    with claiming(folder, [*names, *PYRAMIDS], overwrite, job.inputs, resume=True) as output:
        learned: dict[str, Any] = {"tile": side, "input_stamp": stamp(job.inputs, folder)}
        learned |= {"name": source_name(list(scene.paths)), "shape": scene.shape}
        output.require_space(math.prod(scene.shape))
        report(Progress("Learning the noise", 0))
        calibration = finish(calibrate(declared(scene, scene.mosaic()), job.settings))
        tiling = Tiling(scene, job.settings, calibration, output.draft.kept, side, uncertainty)
        with _going_on(tiling, [version(PACKAGE), job.as_json(), learned, uncertainty]):
            stitched, found = _stitch(tiling, _Stages(workers, report), learned["name"])
            finish(within(write_products(stitched, output.draft.new), 0.92, 1), report)
        for name, store in stitched.stores.items():
            store.rename(output.draft.new / (name + ENDING))
        _make_group(output.draft)
        learned |= found | {"seconds": round(time.perf_counter() - started, 3)}
        output.write_record(job, learned)
    return learned


def _check(job: Job, side: int, uncertainty: bool) -> None:
    if job.settings.method != "joint":
        raise InputError("Only the method joint runs in tiles: the others learn from all pixels.")
    if side < 4 * ALIGNMENT or side % ALIGNMENT:
        raise InputError(
            f"The tile size must be a multiple of {ALIGNMENT}, from 32 up, not {side}."
        )
    if uncertainty:
        require_error_bars(job)


def _make_group(draft: Draft) -> None:
    """Unless the folder is the user's own Zarr group already."""
    marks = (draft.folder / name for name in (GROUP, "zarr.json") if name not in draft.outdated)
    if not any(map(Path.exists, marks)):
        (draft.new / GROUP).write_text(json.dumps({"zarr_format": 2}))


@contextmanager
def _going_on(tiling: Tiling, identity: object) -> Iterator[None]:
    """Keep the tiles that the very same job finished before, and start afresh otherwise."""
    path, text = tiling.folder / "job.json", json.dumps(identity)
    try:
        if not (path.is_file() and path.read_text() == text):
            path.unlink(missing_ok=True)
            remove(tiling.folder)
            tiling.create_stores()
            (tiling.folder / "receipts").mkdir()
            path.write_text(text)
        yield
    except BaseException:
        if not any(tiling.folder.glob("receipts/*.json")):
            remove(tiling.folder)
        raise
    path.unlink()


@dataclass(frozen=True)
class _Stages:
    workers: Workers
    report: Callable[[Progress], object]

    def run(
        self, stage: str, start: float, end: float, tasks: Sequence[Callable[[], Any]]
    ) -> list[Any]:
        results: dict[int, Any] = {}

        def done(index: int, outcome: Any) -> None:
            if isinstance(outcome, Exception):
                raise outcome
            results[index] = outcome
            self.report(Progress(stage, start + (end - start) * len(results) / len(tasks)))

        self.report(Progress(stage, start))
        self.workers.run(tasks, done, processes=False)
        return [results[index] for index in range(len(tasks))]


def _stitch(tiling: Tiling, stages: _Stages, name: str) -> tuple[Stitched, dict[str, Any]]:
    scene, tiles = tiling.scene, tiles_of(tiling.scene.shape, tiling.side)
    like, resumed = _recover(tiling, stages)
    assert like.evidence
    about = _gathered(tiling)
    notes, counts, regions = [*scene.notes, *about["notes"]], np.zeros((0, 3), int), None
    if scene.shape[0] > 1:
        tasks = [partial(tiling.mark_change, like, about["survey"], tile) for tile in tiles]
        tallies, parts = zip(*stages.run("Marking change", 0.8, 0.86, tasks), strict=True)
        counts, found = np.sum(tallies, axis=0), joined(parts, scene.shape)
        regions = Regions(found, scene.shape, scene.geometry, like.evidence.unit, None)
        notes += doubts(counts, like.evidence.speckle)
    stores = {name: tiling.store(name) for name in about["maps"]}
    _shrink(tiling, stages, list(stores.values()))
    title = heading(name, like.settings.method, tiling.calibration.noise_level)
    stitched = Stitched(
        title, stores, counts, regions, scene.geometry, notes, like.evidence.speckle
    )
    return stitched, {
        "geometry": asdict(scene.geometry),
        "noise_level": tiling.calibration.noise_level,
        "automatic": dict(like.automatic),
        "converged": about["converged"],
        "notes": notes,
        "regions": len(regions) if regions is not None else 0,
        "tiles_resumed": resumed,
    }


def _recover(tiling: Tiling, stages: _Stages) -> tuple[Result, int]:
    """Any one tile's result, for what all have in common, and how many were finished before."""
    tiles = tiles_of(tiling.scene.shape, tiling.side)
    tasks = [partial(tiling.recover, tile) for tile in tiles if not tiling.receipt(tile).exists()]
    resumed = len(tiles) - len(tasks)
    stage = f"Going on from {resumed} of {len(tiles)} tiles" if resumed else "Recovering tiles"
    results = stages.run(stage, 0.8 * resumed / len(tiles), 0.8, tasks)
    like = next(filter(None, results), None) or next(filter(None, map(tiling.recover, tiles)))
    return like, resumed


def _gathered(tiling: Tiling) -> dict[str, Any]:
    """The tiles' receipts, as one."""
    whole: dict[str, Any] = {"survey": 0, "maps": {}, "notes": {}, "converged": True}
    for tile in tiles_of(tiling.scene.shape, tiling.side):
        if receipt := json.loads(tiling.receipt(tile).read_text()):
            whole["survey"] = whole["survey"] + np.array(receipt["survey"])
            whole["converged"] &= receipt["converged"]
            whole["maps"] |= dict.fromkeys(receipt["maps"])
            whole["notes"] |= dict.fromkeys(receipt["notes"])
    return whole


def _shrink(tiling: Tiling, stages: _Stages, stores: list[Path]) -> None:
    for number, level in list(enumerate(level_shapes(tiling.scene.shape, tiling.side)))[1:]:
        coarse = tiles_of(level, tiling.side)
        tasks = [partial(shrink_tile, store, number, tile) for store in stores for tile in coarse]
        stages.run("Making overviews", 0.92 - 0.24 / 4**number, 0.92 - 0.06 / 4**number, tasks)
