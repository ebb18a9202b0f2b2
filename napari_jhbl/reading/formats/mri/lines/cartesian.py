"""The slices of a Cartesian scan as `Measurements`."""

from typing import Any

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.grid import Side, gather, grid_of, reference_side
from napari_jhbl.reading.formats.mri.lines.partitions import Slab, whole_lines
from napari_jhbl.reading.formats.mri.lines.scan import Encoding, Scan, ranks
from napari_jhbl.reading.formats.mri.lines.selection import REFERENCE_APART, Selection
from napari_jhbl.reading.formats.mri.scan_geometry import scan_geometry
from napari_jhbl.reading.meaning.kspace import on_grid, without_oversampling


def cartesian(scan: Scan, chosen: Selection, slab: Slab, reading: Reading) -> list[Measurements]:
    encoding, (y, x) = grid_of(chosen.lines, scan.encoding)
    whole = whole_lines(chosen.frames, chosen.lines["line"] + y.centre, chosen.lines["partition"])
    lines, frames, notes = chosen.lines[whole], ranks(chosen.frames[whole]), list(chosen.notes)
    if not whole.all():
        notes.append(f"Lines that lack partitions were left out: {(~whole).sum()} readouts.")

    def slices(lines: np.ndarray, frames: np.ndarray, y: Side) -> np.ndarray:
        planes = gather(scan, lines, frames, slab.planes(lines["partition"]), (y, x), reading)
        return slab.slices(planes, lines["partition"])

    scans = [slices(lines, frames, y)]
    if len(extra := chosen.reference) and (chosen.separate or not whole.all()):
        notes.append(REFERENCE_APART)
        scans.append(slices(extra, np.zeros(len(extra), int), reference_side(extra["line"], y)))
    times = np.bincount(frames, chosen.clock[whole]) / np.bincount(frames)
    known = {
        "noise_covariance": scan.noise_covariance(lines["coils"][0]),
        "geometry": scan_geometry(encoding.pixel_size(y.size, x.size), times),
    }
    return [_slice([*own], encoding, notes, known, reading) for own in zip(*scans, strict=True)]


def _slice(
    scans: list[np.ndarray],
    encoding: Encoding,
    notes: list[str],
    known: dict[str, Any],
    reading: Reading,
) -> Measurements:
    """From its k-space, and that of its reference scan if it has one."""
    (kspace, *reference), cropped = _cropped(scans, encoding)
    maps = reference[0][0] if reference else None
    return on_grid(kspace, reading, notes + cropped, reference=maps, **known)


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
