"""Refocusing each frame and despeckling all of them, in turns."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from napari_jhbl.calibration.echoes.image_formation import Echo
from napari_jhbl.calibration.units import thinned
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.runtime.threads import for_each, thread_count
from napari_jhbl.solvers.reflectivity.despeckling import STAGE, despeckled
from napari_jhbl.solvers.reflectivity.frame import DARKEST, WEAKEST, Frame

MOST_ROUNDS, SETTLED_DB = 6, 0.6
REPORT_SECONDS = 0.2


def refocused(echoes: Sequence[Echo]) -> Steps[np.ndarray]:
    """Amplitudes of one look, without side lobes."""
    scale = max(float(np.abs(echo.gridded).max()) for echo in echoes) or 1.0
    frames = []
    for echo in echoes:
        yield Progress(STAGE, 0)
        frames.append(Frame(echo, scale))
    if blurred := [frame for frame in frames if frame.look]:
        yield from within(_advance([frame.points_first() for frame in blurred]), 0, 0.2)
        yield from within(_rounds(frames), 0.2, 1)
    return np.array([frame.amplitudes() for frame in frames]) * scale


def _rounds(frames: Sequence[Frame]) -> Steps[None]:
    """Most scenes settle in two, so each round takes half of what is left of the progress."""
    before = None
    for done in range(MOST_ROUNDS):
        start, middle, end = (1 - left / 2**done for left in (1, 0.7, 0.5))
        amplitudes = np.array([frame.amplitudes() for frame in frames])
        ground = yield from within(despeckled(amplitudes), start, middle)
        levels = zip(frames, np.square(ground), strict=True)
        yield from within(_advance([f.on_ground(r) for f, r in levels if f.look]), middle, end)
        if before is not None and _decibels_apart(ground, before) < SETTLED_DB:
            return
        before = ground


def _decibels_apart(amplitudes: np.ndarray, others: np.ndarray) -> float:
    """As a root mean square, in which the darkest ground counts less."""
    one, other = thinned(amplitudes), thinned(others)
    floor = DARKEST * np.nanmean(one) + WEAKEST
    return float(20 * np.sqrt(np.nanmean(np.log10((one + floor) / (other + floor)) ** 2)))


def _advance(work: Sequence[Iterator[None]]) -> Steps[None]:
    """Run the frames' steps side by side, with a report every so often."""
    pending = list(work)

    def run(steps: Iterator[None]) -> None:
        until = time.perf_counter() + REPORT_SECONDS
        if all(time.perf_counter() < until for _ in steps):
            pending.remove(steps)

    while pending:
        yield Progress(STAGE, 1 - len(pending) / len(work))
        for_each(run, pending[: thread_count()])
