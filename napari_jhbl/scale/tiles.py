"""`joint` on a scene larger than memory, in overlapping tiles, into OME-Zarr.

The tiles share one calibration, and one survey of the evidence of change, summed over them.
"""

import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_jhbl.calibration.posing import calibrate
from napari_jhbl.calibration.problem import Calibration
from napari_jhbl.change.mask import REACH, mark, survey
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.evidence import Evidence, per_frame
from napari_jhbl.model.progress import Progress, finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import recovery
from napari_jhbl.saving.atomic import refuse_existing
from napari_jhbl.saving.picture import MAPS, result_maps
from napari_jhbl.saving.pyramid import (
    ENDING,
    Tile,
    create_pyramid,
    level_shapes,
    open_level,
    shrink_tile,
    tiles_of,
)
from napari_jhbl.saving.record import NAME, Job, save_record
from napari_jhbl.scale.scene import Scene
from napari_jhbl.scale.workers import Workers

OVERLAP = 40  # pixels on each side; the priors' reach has died away by then
ALIGNMENT = 8  # tiles start on the patch filter's grid
UNFINISHED = ".tiles.partial"
EVIDENCE = ("size", "significance")


@dataclass(frozen=True)
class _Tiling:
    scene: Scene
    settings: Settings
    calibration: Calibration
    folder: Path

    def store(self, name: str) -> Path:
        return self.folder / (name + ENDING)

    def recover(self, tile: Tile) -> tuple[np.ndarray, Evidence, bool] | None:
        """Write a tile's maps. Returns its survey, its evidence less the maps, and convergence."""
        wide, inner = _widened(tile, OVERLAP, self.scene.shape)
        images = self.scene.window(*wide)
        if not np.isfinite(images).any():
            return None
        result = finish(recovery(ImageSequence(images), self.settings, self.calibration))
        assert result.evidence
        found = {name: getattr(result.evidence, name) for name in EVIDENCE}
        maps = result_maps(result) | {name: per_frame(values) for name, values in found.items()}
        for name, values in maps.items():
            open_level(self.store(name))[(..., *tile)] = values[(..., *inner)]
        own = replace(result.evidence, **{n: x[(..., *inner)] for n, x in found.items()})
        without_maps = replace(own, size=np.empty(0), significance=np.empty(0))
        return survey(own), without_maps, result.converged

    def mark_change(self, like: Evidence, whole_scene: np.ndarray, tile: Tile) -> None:
        wide, inner = _widened(tile, REACH, self.scene.shape)
        maps = {name: open_level(self.store(name))[(slice(1, None), *wide)] for name in EVIDENCE}
        mask = per_frame(mark(replace(like, **maps), self.settings, whole_scene))
        open_level(self.store("change_mask"))[(..., *tile)] = mask[(..., *inner)]


def run_tiles(
    job: Job,
    folder: Path,
    side: int,
    workers: Workers,
    overwrite: bool = False,
    report: Callable[[Progress], object] = lambda _: None,
) -> dict[str, Any]:
    """Write each map into `folder` as OME-Zarr, then `run.json`. Returns what was learned."""
    started, settings = time.perf_counter(), job.settings
    if settings.method != "joint":
        raise InputError("Only the method joint runs in tiles: the others learn from all pixels.")
    if side < 4 * ALIGNMENT or side % ALIGNMENT:
        raise InputError(
            f"The tile size must be a multiple of {ALIGNMENT}, from 32 up, not {side}."
        )
    scene = Scene(tuple(map(Path, job.inputs)), job.reading)
    names = [name for name in MAPS if settings.reconstruct or name != "reconstruction"]
    targets = [folder / NAME, *(folder / (name + ENDING) for name in MAPS)]
    refuse_existing(targets, overwrite, inputs=scene.paths)
    report(Progress("Learning the noise", 0))
    sample = ImageSequence(scene.mosaic())
    tiling = _Tiling(scene, settings, calibrate(sample, settings), folder.absolute() / UNFINISHED)
    try:
        shutil.rmtree(tiling.folder, ignore_errors=True)
        learned = _fill(tiling, names, side, partial(_run, workers, report))
        for target in filter(Path.exists, targets):
            shutil.rmtree(target) if target.is_dir() else target.unlink()
        for name in names:
            tiling.store(name).rename(folder / (name + ENDING))
        zarr.open_group(folder, mode="a", zarr_format=2)  # the folder is a Zarr group of them
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(tiling.folder, ignore_errors=True)
    learned |= {"tile": side, "shape": scene.shape, "noise_level": tiling.calibration.noise_level}
    learned |= {"seconds": round(time.perf_counter() - started, 3), "notes": scene.notes}
    save_record(folder / NAME, job, learned, overwrite)
    return learned


def _fill(
    tiling: _Tiling, names: list[str], side: int, run: Callable[..., list[Any]]
) -> dict[str, Any]:
    shape, tiles = tiling.scene.shape, tiles_of(tiling.scene.shape, side)
    for name in [*names, *EVIDENCE]:
        dtype = "uint8" if name == "change_mask" else "float32"
        extent = shape[1:] if name == "q" else shape
        create_pyramid(tiling.store(name), extent, dtype, side, tiling.scene.geometry)
    outcomes = run("Recovering tiles", (0, 0.85), [partial(tiling.recover, t) for t in tiles])
    surveys, evidence, converged = zip(*filter(None, outcomes), strict=True)
    marking = [partial(tiling.mark_change, evidence[0], np.sum(surveys, axis=0), t) for t in tiles]
    run("Marking change", (0.85, 0.9), marking)
    for number, level in list(enumerate(level_shapes(shape, side)))[1:]:
        coarse = tiles_of(level, side)
        tasks = [partial(shrink_tile, tiling.store(n), number, t) for n in names for t in coarse]
        run("Making overviews", (1 - 0.4 / 4**number, 1 - 0.1 / 4**number), tasks)
    return {"converged": all(converged)}


def _run(
    workers: Workers,
    report: Callable[[Progress], object],
    stage: str,
    span: tuple[float, float],
    tasks: Sequence[Callable[[], Any]],
) -> list[Any]:
    results: list[Any] = []

    def done(_: int, outcome: Any) -> None:
        if isinstance(outcome, Exception):
            raise outcome
        results.append(outcome)
        report(Progress(stage, span[0] + (span[1] - span[0]) * len(results) / len(tasks)))

    workers.run(tasks, done, processes=False)
    return results


def _widened(tile: Tile, margin: int, shape: tuple[int, ...]) -> tuple[Tile, Tile]:
    """The tile with a margin, and the tile's own place within that."""
    rows, columns = tile
    top, left = max(0, rows.start - margin), max(0, columns.start - margin)
    bottom, right = min(shape[1], rows.stop + margin), min(shape[2], columns.stop + margin)
    inner = np.s_[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
    return np.s_[top:bottom, left:right], inner
