"""Lays Cartesian readouts on their grid."""

from dataclasses import dataclass, replace

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.scan import Axis, Encoding, Scan, ranks
from napari_jhbl.reading.meaning.stored import check_size


@dataclass(frozen=True)
class Side:
    size: int
    centre: int  # the index of what the file calls the centre of k-space


def fitted(first: int, last: int, axis: Axis) -> Side:
    """Room for the positions from `first` to `last`, which are counted from the file's centre.

    A header's matrix may leave out what partial Fourier skips, and its centre may be wrong.
    Nothing measured is cut off for either; the data show the true centre later.
    """
    if last - first >= 4 * axis.size:
        raise InputError("its readouts lie far outside the matrix that its header declares.")
    symmetric = max(-2 * first, 2 * last + 1)
    finest = round(axis.wanted_size * axis.oversampling)
    size = max(axis.size, last - first + 1, finest if axis.size + 2 < symmetric <= finest else 0)
    return Side(size, int(np.clip(size // 2, -first, size - 1 - last)))


def grid_of(lines: np.ndarray, encoding: Encoding) -> tuple[Encoding, tuple[Side, Side]]:
    """The header's encoding as the lines bear it out, and the grid that holds them."""
    if not np.ptp(lines["line"]):
        raise InputError(
            "its readouts all have one line counter, so they cannot be sorted into an image. "
            "It may be a spectrum, or a Pulseq scan without labels."
        )
    starts, stops = readout_extents(lines)
    along = int(starts.min()), int(stops.max()) - 1
    encoding = replace(encoding, x=readout_axis(*along, encoding.x))
    y = fitted(int(lines["line"].min()), int(lines["line"].max()), encoding.y)
    return encoding, (y, fitted(*along, encoding.x))


def reference_side(positions: np.ndarray, side: Side) -> Side:
    """A reference scan may count its lines in its own way."""
    first, last = int(positions.min()), int(positions.max())
    return side if first < 0 < last else Side(side.size, side.size // 2 - (first + last + 1) // 2)


def readout_axis(first: int, last: int, axis: Axis) -> Axis:
    """Programs leave a header as it is when they remove twofold oversampling, or never state it."""
    span = last - first + 1
    if abs(first + last) > 2 or not axis.wanted_field:
        return axis
    if axis.oversampling > 1 and span == axis.wanted_size == axis.size / 2:
        return replace(axis, size=span, field=axis.wanted_field)
    if axis.oversampling == 1 and span == 2 * axis.size:
        return replace(axis, size=span, field=2 * axis.field)
    return axis


def readout_extents(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each line's kept samples start and stop, counted from its echo."""
    samples, (before, after) = lines["samples"], lines["discard"].T
    echo = np.where((lines["echo"] > 0) & (lines["echo"] < samples), lines["echo"], samples // 2)
    start, stop = before - echo, samples - after - echo
    return np.where(lines["reversed"], -stop, start), np.where(lines["reversed"], -start, stop)


def gather(
    scan: Scan,
    lines: np.ndarray,
    frames: np.ndarray,
    planes: tuple[np.ndarray, np.ndarray],
    sides: tuple[Side, Side],
    reading: Reading,
) -> np.ndarray:
    """(planes, frames, coils, H, W), from each readout's plane and weight. Repeated readouts are
    averaged."""
    (y, x), (plane, weights) = sides, planes
    shape = (frames.max() + 1, lines["coils"][0], y.size, x.size)
    check_size((plane.max() + 1, *shape) if plane.any() else shape, np.complex64, reading)
    rows, places = lines["line"] + y.centre, ranks(frames, lines["line"], lines["partition"])
    weights = (weights / np.bincount(places)[places]).astype(np.complex64)
    starts, stops = (edge + x.centre for edge in readout_extents(lines))
    kspace = np.zeros((plane.max() + 1, *shape), np.complex64)
    measured = np.ones((shape[0], 1, *shape[2:]), bool)
    for i, (samples, _) in enumerate(scan.read(lines["number"])):
        kept = kept_samples(samples, lines[i])[:, :: -1 if lines["reversed"][i] else 1]
        first, last = max(starts[i], 0), min(stops[i], x.size)
        if 0 <= rows[i] < y.size and first < last:  # a reference scan may be the finer
            part = kept[:, first - starts[i] : last - starts[i]]
            kspace[plane[i], frames[i], :, rows[i], first:last] += weights[i] * part
            measured[frames[i], 0, rows[i], :first] = measured[frames[i], 0, rows[i], last:] = False
    kspace *= measured
    return kspace


def kept_samples(values: np.ndarray, line: np.void, what: str = "readout") -> np.ndarray:
    """Of values whose last axis is the readout."""
    kept = values[..., line["discard"][0] : line["samples"] - line["discard"][1]]
    if not np.isfinite(kept).all():
        raise InputError(f"{what} {line['number']} holds NaN or infinite values.")
    return kept
