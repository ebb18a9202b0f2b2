"""Prints how time and memory grow with the data, and that tiles bound the memory. Linux only."""

import multiprocessing
import re
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import zarr
from tables import median_seconds, print_table

import napari_jhbl as jhbl
from napari_jhbl.model.settings import Settings
from napari_jhbl.saving.record import Job
from napari_jhbl.scale.tiles import run_tiles
from napari_jhbl.scale.workers import Workers

GROWTH = [
    ((6, 128, 128), (6, 405, 405)),
    ((6, 256, 256), (6, 810, 810)),
    ((6, 128, 128), (60, 128, 128)),
    ((20, 128, 128), (200, 128, 128)),
]

# Frames, side, and spokes in each frame.
OFF_GRID = [
    ((6, 128, 32), (6, 128, 320)),
    ((6, 128, 32), (6, 405, 101)),
    ((6, 128, 32), (60, 128, 32)),
]


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1.024e-3


def scene(shape: tuple[int, ...], name: str = "brain") -> np.ndarray:
    """The sample repeated, so that the content stays alike as the size grows."""
    images = jhbl.sample(name).images
    return images[
        np.ix_(*(np.arange(n) % have for n, have in zip(shape, images.shape, strict=True)))
    ]


def measurements(shape: tuple[int, ...]) -> jhbl.Measurements:
    simulated = jhbl.simulate(scene(shape), snr_db=10)
    return jhbl.Measurements(simulated.kspace, simulated.mask)


def allocated(work: Callable[[], object]) -> int:
    """The most bytes that `work` holds at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def recover_large(shape: tuple[int, ...]) -> tuple[float, float]:
    """Seconds, and the peak memory of the whole process."""
    return jhbl.recover(measurements(shape)).seconds, megabytes("VmHWM")


def tile(path: str, side: int) -> tuple[float, float]:
    start = time.perf_counter()
    job = Job((path,), settings=Settings(noise="speckle"))
    run_tiles(job, Path(f"{path}-{side}"), side, Workers(2))
    return time.perf_counter() - start, megabytes("VmHWM")


def alone(function: Callable[..., tuple[float, ...]], *arguments: object) -> tuple[float, ...]:
    """In a new process, whose peak is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def words(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def ratios(runs: Sequence[Callable[[], object]]) -> list[str]:
    """The time and the memory of the second run over those of the first."""
    costs = (map(cost, runs) for cost in (partial(median_seconds, repeats=3), allocated))
    return [f"{more / less:.1f}" for less, more in costs]


def growth_row(small: tuple[int, ...], large: tuple[int, ...]) -> list[str]:
    cells = [f"{words(small)} → {words(large)}"]
    for method in ("joint", "refined"):
        runs = [partial(jhbl.recover, measurements(shape), method) for shape in (small, large)]
        cells += ratios(runs)
    return cells


def spokes(frames: int, side: int, count: int) -> jhbl.Measurements:
    made = jhbl.simulate(scene((frames, side, side)), snr_db=10, pattern="spokes", readouts=count)
    return jhbl.Measurements(made.kspace, trajectory=made.trajectory, image_shape=(side, side))


def off_grid_row(*sizes: tuple[int, int, int]) -> list[str]:
    label = " → ".join(f"{frames}×{side}×{side}, {count} spokes" for frames, side, count in sizes)
    return [label, *ratios([partial(jhbl.recover, spokes(*size)) for size in sizes])]


def tile_rows(folder: str) -> list[list[str]]:
    rng, rows = np.random.default_rng(0), []
    for side in (1024, 4096):
        path, strip = f"{folder}/{side}.zarr", scene((3, 512, side), "coast") + 0.05
        array = zarr.create_array(path, shape=(3, side, side), chunks=(1, 512, 512), dtype="f4")
        for top in range(0, side, 512):
            array[:, top : top + 512] = strip * rng.rayleigh(size=strip.shape)
        for tile_side in (256, 512):
            seconds, peak = alone(tile, path, tile_side)
            rows.append([words(array.shape), str(tile_side), f"{seconds:.0f} s", f"{peak:.0f} MB"])
    return rows


def main() -> None:
    header = ["Data", "`joint` time", "`joint` memory", "`refined` time", "`refined` memory"]
    print_table(header, (growth_row(*pair) for pair in GROWTH))
    print_table(["Off the grid", *header[1:3]], (off_grid_row(*pair) for pair in OFF_GRID))
    seconds, peak = alone(recover_large, (20, 1024, 1024))
    print(f"20×1024×1024 through joint: {seconds:.1f} s, with a peak of {peak / 1000:.2f} GB.\n")
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Scene", "Tile", "Time", "Peak memory"], tile_rows(folder))


if __name__ == "__main__":
    main()
