"""The noise level of samples off the grid, from the spectra of short stretches of their path.

Such a spectrum is a projection of the image's fine detail. Where the path is oversampled, or the
object ends, it holds noise alone. Signal can only raise an estimate, so the lowest is taken.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_jhbl.sampling.nonuniform import lengths
from napari_jhbl.sampling.offgrid import Samples
from napari_jhbl.sampling.spectrum import power

STRETCH = 32  # samples
MOST_SAMPLES = 2**16  # but at least one frame
JUMP = 3  # a step of this many typical ones ends a spoke or an arm
PASSBAND = 0.39  # cycles per sample: beyond it, a scanner's filter takes noise away
QUIET_BINS = 4
TWINS, PAIRS = 0.25, 80  # how close they lie, in cells, and how many it takes
RINGS, FEWEST_STRETCHES = 4, 40


def offgrid_noise(frames: Sequence[Samples]) -> float:
    """σ of a sample, over all coils."""
    wanted = -(-MOST_SAMPLES // max(frame.values.size for frame in frames))
    pooled = Samples.joined([frame for frame in frames if len(frame.points)][:wanted])
    values, points = pooled.values, pooled.points
    powers = _spectra(values, points)
    rings = np.array_split(powers, np.clip(len(powers) // FEWEST_STRETCHES, 1, RINGS))
    return float(np.sqrt(min(*map(_quiet_level, rings), _twins_level(values, points))))


def _twins_level(values: np.ndarray, points: np.ndarray) -> float:
    """From the differences of outer samples that nearly coincide, in one frame or in two."""
    places = np.rint(points / TWINS).astype(np.int64) @ [2**24, 1]
    order = np.sort(places * len(places) + np.arange(len(places))) % len(places)  # a stable argsort
    twins = np.flatnonzero(np.diff(places[order]) == 0)
    twins = twins[np.argsort(lengths(points)[order[twins]])][-max(len(twins) // 8, PAIRS) :]
    powers = power(values[:, order[twins]] - values[:, order[twins + 1]]) / 2
    powers = powers[powers > 0]  # a sample that two frames share
    if powers.size < PAIRS:
        return np.inf
    return _mean_of_noise(powers) * (1 + 3 / powers.size**0.5)  # so that luck seldom wins


def _spectra(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(stretches, bins): the power along unbroken stretches, from the centre of k-space out."""
    length = min(STRETCH, len(points))
    starts = np.arange(0, len(points) - length + 1, max(1, length // 2))
    steps = lengths(np.diff(points, axis=0, prepend=points[:1]))
    jumps = np.cumsum(steps > JUMP * np.median(steps))
    if (unbroken := jumps[starts] == jumps[starts + length - 1]).any():
        starts = starts[unbroken]
    nearest = sliding_window_view(lengths(points), length)[starts].min(axis=1)
    stretches = sliding_window_view(values, length, axis=1)[:, starts[np.argsort(nearest)]]
    window = np.blackman(length + 2)[1:-1]
    powers = power(fft.fft(stretches * (window / np.linalg.norm(window)).astype(np.float32)))
    powers = powers[..., np.abs(fft.fftfreq(length)) < PASSBAND]
    return powers.swapaxes(0, 1).reshape(-1, powers.shape[-1])


def _quiet_level(powers: np.ndarray) -> float:
    """Each half of the stretches picks the quietest bins for the other, so that luck picks none."""
    if len(powers) < 2:
        return _mean_of_noise(powers)
    halves = [powers[0::2], powers[1::2]]
    picked = [np.argsort(half.mean(axis=0))[:QUIET_BINS] for half in halves]
    return _mean_of_noise(np.concatenate([halves[0][:, picked[1]], halves[1][:, picked[0]]]))


def _mean_of_noise(powers: np.ndarray) -> float:
    """Of exponentially distributed powers, among which some hold signal."""
    return float(np.median(powers) / np.log(2))
