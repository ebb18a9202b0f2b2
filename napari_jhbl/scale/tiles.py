"""`joint` on a scene larger than memory, in overlapping tiles, into OME-Zarr.

The tiles share one calibration, and for speckle one change threshold, pooled from all of them.
"""

import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_jhbl.calibration.problem import Calibration, calibrate, has_speckle
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import ratio_evidence, recovery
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
from napari_jhbl.solvers.change import CORE_REACH, ratio_change, ratio_histogram, ratio_threshold
from napari_jhbl.solvers.estimate import per_frame

OVERLAP = 40  # pixels on each side; the priors' reach has died away by then
ALIGNMENT = 8  # tiles start on the patch filter's grid
UNFINISHED = ".tiles.partial"
EVIDENCE = "evidence"


@dataclass(frozen=True)
class _Tiling:
    scene: Scene
    settings: Settings
    calibration: Calibration
    folder: Path

    def store(self, name: str) -> Path:
        return self.folder / (name + ENDING)

    def recover(self, tile: Tile) -> tuple[np.ndarray | None, bool]:
        """Write a tile's maps. Returns its histogram of log ratios, and whether it converged."""
        wide, inner = _widened(tile, OVERLAP, self.scene.shape)
        images = self.scene.window(*wide)
        if not np.isfinite(images).any():
            return None, True
        result = finish(recovery(ImageSequence(images), self.settings, self.calibration))
        maps, evidence = result_maps(result), ratio_evidence(result)
        if evidence is not None:
            maps[EVIDENCE] = per_frame(evidence)
        for name, values in maps.items():
            open_level(self.store(name))[(..., *tile)] = values[(..., *inner)]
        histogram = None if evidence is None else ratio_histogram(evidence[(..., *inner)])
        return histogram, result.converged

    def mark_change(self, threshold: float, tile: Tile) -> None:
        wide, inner = _widened(tile, CORE_REACH, self.scene.shape)
        mask = ratio_change(open_level(self.store(EVIDENCE))[(..., *wide)], threshold)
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
        learned = _fill(
            tiling, names, side, has_speckle(sample, settings), partial(_run, workers, report)
        )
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
    tiling: _Tiling, names: list[str], side: int, speckle: bool, run: Callable[..., list[Any]]
) -> dict[str, Any]:
    shape, tiles = tiling.scene.shape, tiles_of(tiling.scene.shape, side)
    for name in [*names, *[EVIDENCE] * speckle]:
        dtype = "uint8" if name == "change_mask" else "float32"
        extent = shape[1:] if name == "q" else shape
        create_pyramid(tiling.store(name), extent, dtype, side, tiling.scene.geometry)
    outcomes = run("Recovering tiles", (0, 0.85), [partial(tiling.recover, t) for t in tiles])
    learned: dict[str, Any] = {"converged": all(converged for _, converged in outcomes)}
    if speckle:
        pooled = np.sum([counts for counts, _ in outcomes if counts is not None], axis=0)
        learned["change_threshold"] = threshold = ratio_threshold(pooled, tiling.calibration.noise)
        run(
            "Marking change",
            (0.85, 0.9),
            [partial(tiling.mark_change, threshold, t) for t in tiles],
        )
    for number, level in list(enumerate(level_shapes(shape, side)))[1:]:
        coarse = tiles_of(level, side)
        tasks = [partial(shrink_tile, tiling.store(n), number, t) for n in names for t in coarse]
        run("Making overviews", (1 - 0.4 / 4**number, 1 - 0.1 / 4**number), tasks)
    return learned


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
