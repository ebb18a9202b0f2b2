"""From a table of readouts to `Measurements`."""

from dataclasses import replace
from functools import partial

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import count
from napari_jhbl.reading.kspace import on_grid, without_oversampling
from napari_jhbl.reading.lines.grid import (
    Side,
    fitted,
    gather,
    kept_samples,
    readout_axis,
    readout_extents,
)
from napari_jhbl.reading.lines.partitions import depth, slice_weights, whole_lines
from napari_jhbl.reading.lines.scan import Encoding, Scan, ranks
from napari_jhbl.reading.lines.selection import Selection, select, slices_in_order
from napari_jhbl.reading.scan_geometry import scan_geometry
from napari_jhbl.reading.spokes.assembly import assemble
from napari_jhbl.reading.spokes.scale import Stated
from napari_jhbl.reading.spokes.scan import Spokes, in_plane
from napari_jhbl.reading.stored import Stored, check_size


def as_stored(scan: Scan, reading: Reading) -> Stored:
    """Its slices are those of the stack, or those of each 3-D slab in turn."""
    slabs, encoding = slices_in_order(scan.lines), scan.encoding
    if (scan.lines["discard"].sum(axis=1) >= scan.lines["samples"]).any():
        raise InputError("it is damaged: some of its readouts have no samples to keep.")
    planar = encoding.off_grid and encoding.z.size <= 1
    partitions = 1 if planar else depth(scan.lines[scan.lines["imaging"]], encoding.z)
    each = encoding.z.kept(partitions)

    def make(number: int) -> Measurements:
        chosen = select(scan, slabs[number // each], reading)
        weigh = partial(slice_weights, size=partitions, number=number % each - each // 2)
        return (_off_grid if encoding.off_grid else _on_grid)(scan, chosen, weigh, reading)

    return Stored.finished(make, slices=len(slabs) * each, notes=scan.notes)


def _on_grid(scan: Scan, chosen: Selection, weigh: partial, reading: Reading) -> Measurements:
    lines, notes = chosen.lines, list(chosen.notes)
    if not np.ptp(lines["line"]):
        raise InputError(
            "its readouts all have one line counter, so they cannot be sorted into an image. "
            "It may be a spectrum, or a Pulseq scan without labels."
        )
    starts, stops = readout_extents(lines)
    along = int(starts.min()), int(stops.max()) - 1
    encoding = replace(scan.encoding, x=readout_axis(*along, scan.encoding.x))
    y = fitted(int(lines["line"].min()), int(lines["line"].max()), encoding.y)
    x = fitted(*along, encoding.x)
    whole = whole_lines(chosen.frames, lines["line"] + y.centre, lines["partition"])
    if not whole.all():
        notes.append(f"{count((~whole).sum(), 'readout')} lay on lines that lack partitions.")
    lines, frames = lines[whole], ranks(chosen.frames[whole])
    kspace = gather(scan, lines, frames, weigh(lines["partition"]), (y, x), reading)
    if has_reference := len(chosen.reference) and (chosen.separate or not whole.all()):
        notes.append("Its reference scan gives the coil maps only.")
        reference = _reference(scan, chosen.reference, weigh, (y, x), reading)
    else:
        reference = kspace[:0]
    (kspace, reference), cropped = _cropped(kspace, reference, encoding)
    times = np.bincount(frames, chosen.clock[whole]) / np.bincount(frames)
    return on_grid(
        kspace,
        reading,
        notes=notes + cropped,
        reference=reference[0] if has_reference else None,
        noise_covariance=_covariance(scan.noise, kspace.shape[1]),
        geometry=scan_geometry(encoding.pixel_size(y.size, x.size), times),
    )


def _reference(
    scan: Scan, lines: np.ndarray, weigh: partial, sides: tuple[Side, Side], reading: Reading
) -> np.ndarray:
    (y, x), first, last = sides, lines["line"].min(), lines["line"].max()
    if not first < 0 < last:  # it counts its lines in its own way
        y = Side(y.size, y.size // 2 - int(first + last + 1) // 2)
    frames = np.zeros(len(lines), int)
    return gather(scan, lines, frames, weigh(lines["partition"]), (y, x), reading)


def _cropped(
    kspace: np.ndarray, reference: np.ndarray, encoding: Encoding
) -> tuple[list[np.ndarray], list[str]]:
    """Without oversampling. Across the lines, that is exact only if all were measured."""
    both, notes = [kspace, reference], []
    complete = (kspace != 0).any(axis=(1, 3)).all()
    for axis, along, word in ((-1, encoding.x, "Readout"), (-2, encoding.y, "Phase")):
        size = kspace.shape[axis]
        if (kept := along.kept(size)) < size and (complete or axis == -1):
            both = [without_oversampling(values, kept, axis) for values in both]
            notes.append(f"{word} oversampling was removed: {size} samples became {kept}.")
        elif kept < size:
            notes.append(f"Phase oversampling stays: the scanner shows the middle {kept} rows.")
    return both, notes


def _off_grid(scan: Scan, chosen: Selection, weigh: partial, reading: Reading) -> Measurements:
    lines, frames, encoding = chosen.lines, chosen.frames, scan.encoding
    partitions = lines["partition"] * (encoding.z.size > 1)
    spokes = _turns(ranks(frames, partitions))
    if not whole_lines(frames, spokes, partitions).all():
        raise InputError("it is a stack of stars or spirals, some of which lack partitions.")
    shape = (frames.max() + 1, spokes.max() + 1, (lines["samples"] - lines["discard"].sum(1)).max())
    check_size((*shape, lines["coils"][0]), np.complex64, reading)
    samples = np.zeros((*shape, lines["coils"][0]), np.complex64)
    points, times = np.zeros((*shape, 2), np.float32), np.full(shape[:2], np.nan)
    weights, times[frames, spokes] = weigh(partitions), chosen.clock
    for i, (values, path) in enumerate(scan.read(lines["number"])):
        values = kept_samples(values, lines[i]).T
        place = (frames[i], spokes[i], slice(len(values)))
        path = kept_samples(in_plane(path)[:, ::-1].T, lines[i]).T
        if points[place].any() and not np.allclose(points[place], path, atol=1e-4 * path.max()):
            raise InputError("it is a 3-D scan whose spokes turn from partition to partition.")
        samples[place] += weights[i] * values
        points[place] = path
    covariance = _covariance(scan.noise, lines["coils"][0])
    found = Spokes(samples, points, times)
    return assemble(found, _stated(encoding), reading, chosen.notes, covariance)


def _turns(groups: np.ndarray) -> np.ndarray:
    """For each element, how many of its group came before it."""
    order = np.argsort(groups, kind="stable")
    turns = np.empty_like(groups)
    turns[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return turns


def _stated(encoding: Encoding) -> Stated:
    y, x = encoding.y, encoding.x
    if y.wanted_field * x.wanted_size > 2 * x.wanted_field * y.wanted_size:
        y = x  # its matrix counts the spokes
    if min(y.wanted_size, x.wanted_size) < 8:
        return Stated()
    pixel_size = (y.wanted_field / y.wanted_size, x.wanted_field / x.wanted_size)
    return Stated(
        shape=(y.wanted_size, x.wanted_size),
        source="as the header has it",
        pixel_size=pixel_size if min(pixel_size) > 0 else None,
    )


def _covariance(scans: list[np.ndarray], coils: int) -> np.ndarray | None:
    noise = np.hstack([np.empty((coils, 0), complex), *(n for n in scans if len(n) == coils)])
    if noise.shape[1] <= 4 * coils or not np.isfinite(noise).all() or not noise.any():
        return None
    return noise @ noise.conj().T / noise.shape[1]
