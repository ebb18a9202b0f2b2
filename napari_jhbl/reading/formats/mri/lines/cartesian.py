"""One slice of a Cartesian scan as `Measurements`."""

from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.grid import (
    Side,
    fitted,
    gather,
    readout_axis,
    readout_extents,
)
from napari_jhbl.reading.formats.mri.lines.partitions import Weigh, whole_lines
from napari_jhbl.reading.formats.mri.lines.scan import Encoding, Scan, ranks
from napari_jhbl.reading.formats.mri.lines.selection import Selection
from napari_jhbl.reading.formats.mri.scan_geometry import scan_geometry
from napari_jhbl.reading.meaning.kspace import on_grid, without_oversampling


def cartesian(scan: Scan, chosen: Selection, weigh: Weigh, reading: Reading) -> Measurements:
    encoding, (y, x) = _grid(chosen.lines, scan.encoding)
    whole = whole_lines(chosen.frames, chosen.lines["line"] + y.centre, chosen.lines["partition"])
    lines, frames, notes = chosen.lines[whole], ranks(chosen.frames[whole]), list(chosen.notes)
    if not whole.all():
        notes.append(f"Lines that lack partitions were left out: {(~whole).sum()} readouts.")
    scans = [gather(scan, lines, frames, weigh(lines["partition"]), (y, x), reading)]
    if len(chosen.reference) and (chosen.separate or not whole.all()):
        notes.append("Its reference scan gives the coil maps only.")
        scans.append(_reference(scan, chosen.reference, weigh, (y, x), reading))
    (kspace, *reference), cropped = _cropped(scans, encoding)
    times = np.bincount(frames, chosen.clock[whole]) / np.bincount(frames)
    return on_grid(
        kspace,
        reading,
        notes + cropped,
        reference=reference[0][0] if reference else None,
        noise_covariance=scan.noise_covariance(kspace.shape[1]),
        geometry=scan_geometry(encoding.pixel_size(y.size, x.size), times),
    )


def _grid(lines: np.ndarray, encoding: Encoding) -> tuple[Encoding, tuple[Side, Side]]:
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


def _reference(
    scan: Scan, lines: np.ndarray, weigh: Weigh, sides: tuple[Side, Side], reading: Reading
) -> np.ndarray:
    (y, x), first, last = sides, lines["line"].min(), lines["line"].max()
    if not first < 0 < last:  # it counts its lines in its own way
        y = Side(y.size, y.size // 2 - int(first + last + 1) // 2)
    frames = np.zeros(len(lines), int)
    return gather(scan, lines, frames, weigh(lines["partition"]), (y, x), reading)


def _cropped(scans: list[np.ndarray], encoding: Encoding) -> tuple[list[np.ndarray], list[str]]:
    """Without oversampling. Across the lines, that is exact only if all were measured."""
    complete, notes = (scans[0] != 0).any(axis=(1, 3)).all(), []
    for axis, along, word in ((-1, encoding.x, "Readout"), (-2, encoding.y, "Phase")):
        size = scans[0].shape[axis]
        if (kept := along.kept(size)) < size and (complete or axis == -1):
            scans = [without_oversampling(values, kept, axis) for values in scans]
            notes.append(f"{word} oversampling was removed: {size} samples became {kept}.")
        elif kept < size:
            notes.append(f"Phase oversampling stays: the scanner shows the middle {kept} rows.")
    return scans, notes
