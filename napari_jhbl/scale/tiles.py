"""`joint` on a scene larger than memory, in overlapping tiles, into OME-Zarr.

The tiles share one calibration. Change is marked once all are recovered, from evidence that stays
in the folder, so it can be marked anew.
"""

import json
import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from napari_jhbl.jobs import require_error_bars, stamps
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.opening import source_name
from napari_jhbl.reading.output_folder import require_results
from napari_jhbl.saving.atomic import Draft
from napari_jhbl.saving.evidence import needs_new_run
from napari_jhbl.saving.folder import GROUP, PYRAMIDS, TILED_EVIDENCE, claiming
from napari_jhbl.saving.output import run_files
from napari_jhbl.saving.picture import channel_map
from napari_jhbl.saving.pyramid import ENDING
from napari_jhbl.saving.record import PACKAGE, Job
from napari_jhbl.scale.marking import Marking
from napari_jhbl.scale.products import finish_maps, write_change
from napari_jhbl.scale.recovering import ALIGNMENT, RECOVERED, Recovering
from napari_jhbl.scale.scene import Scene
from napari_jhbl.scale.stages import Stages
from napari_jhbl.scale.stores import Stores
from napari_jhbl.scale.workers import Workers
from napari_jhbl.solvers import MASK_SETTINGS

Report = Callable[[Progress], object]
# What a record says of the recovery, which a redrawing leaves as it is.
LEARNED = ["tile", "name", "shape", "geometry", "noise_level", "automatic", "other_channels"]
LEARNED += ["converged", "notes", "tiles_resumed", "seconds", "input_stamp"]


def run_tiles(
    job: Job,
    folder: Path,
    side: int,
    workers: Workers,
    overwrite: bool = False,
    report: Report = lambda _: None,
    uncertainty: bool = False,
) -> dict[str, Any]:
    """Write the output folder, with each map as OME-Zarr. Returns what was learned."""
    started, stages = time.perf_counter(), Stages(workers, report)
    _check(job, side, uncertainty)
    scene = Scene(tuple(map(Path, job.inputs)), job.reading)
    names = [*run_files(uncertainty), *PYRAMIDS, TILED_EVIDENCE]
    with claiming(folder, names, overwrite, job.inputs, resume=True) as output:
        learned: dict[str, Any] = {"tile": side, **stamps(job, folder), "shape": scene.shape}
        learned |= {"name": source_name(list(scene.paths)), "geometry": asdict(scene.geometry)}
        output.require_space(8 * math.prod(scene.shape))
        kept = Stores(output.draft.kept, scene.shape, side, scene.geometry)
        marking = Marking(kept, replace(kept, folder=output.draft.new), job.settings)
        marking.prepare()
        report(Progress("Learning the noise", 0))
        tiles = Recovering(scene, job.settings, scene.calibrations(job.settings), kept, uncertainty)
        channels = map(channel_map, tiles.other_channels)
        output.require_names([name + ending for name in channels for ending in (ENDING, ".tif")])
        with tiles.going_on([_of_recovery(job), side, learned["input_stamp"], uncertainty]):
            maps, found = tiles.run(stages.part(0, 0.7))
            finish_maps(kept, maps, stages.part(0.7, 0.78), to=output.draft.new)
            learned |= found | write_change(marking, maps, learned | found, stages.part(0.78, 1))
        for path in (*map(kept.path, maps), kept.folder / TILED_EVIDENCE):
            path.rename(output.draft.new / path.name)
        _make_group(output.draft)
        learned["seconds"] = round(time.perf_counter() - started, 3)
        output.write_record(job, learned)
    return learned


def redraw_tiles(
    folder: Path, settings: Settings, workers: Workers, report: Report = lambda _: None
) -> dict[str, Any]:
    """Mark a tiled folder's change anew, under other `MASK_SETTINGS`. Returns what was learned."""
    (saved,) = require_results(folder)
    if not saved.whole:
        raise needs_new_run("redrawn")
    job, learned = replace(saved.job, settings=settings), {n: saved.record[n] for n in LEARNED}
    recovered = [*RECOVERED, *map(channel_map, learned["other_channels"])]
    keeping = [GROUP, TILED_EVIDENCE, *(n + end for n in recovered for end in (ENDING, ".tif"))]
    names = [name for name in (*run_files(False), *PYRAMIDS) if name not in keeping]
    with claiming(folder, names, True, job.inputs, keeping=keeping) as output:
        kept = Stores(saved.folder, saved.shape, learned["tile"], saved.geometry)
        marking = Marking(kept, replace(kept, folder=output.draft.new), settings)
        marking.prepare()
        maps = [name for name in recovered if name in saved.stored]
        learned = stamps(job, folder) | learned
        learned |= write_change(marking, maps, learned, Stages(workers, report))
        output.write_record(job, learned)
    return learned


def _check(job: Job, side: int, uncertainty: bool) -> None:
    if job.settings.method != "joint":
        raise InputError("Only the method joint runs in tiles: the others learn from all pixels.")
    if job.settings.correct_motion:
        raise InputError(
            "Motion is corrected in whole frames, not in tiles. Use `jhbl run`. "
            "Tiles do align SAR dates that lie a few pixels apart."
        )
    if side < 4 * ALIGNMENT or side % ALIGNMENT:
        raise InputError(
            f"The tile size must be a multiple of {ALIGNMENT}, from 32 up, not {side}."
        )
    if uncertainty:
        require_error_bars(job)


def _of_recovery(job: Job) -> list[object]:
    """Tiles that were recovered under other settings of the mask are as good."""
    settings = job.settings.model_dump(exclude=set(MASK_SETTINGS))
    return [version(PACKAGE), job.as_json() | {"settings": settings}]


def _make_group(draft: Draft) -> None:
    """Unless the folder is the user's own Zarr group already."""
    marks = (draft.folder / name for name in (GROUP, "zarr.json") if name not in draft.outdated)
    if not any(map(Path.exists, marks)):
        (draft.new / GROUP).write_text(json.dumps({"zarr_format": 2}))
