"""From a table of readouts to `Measurements`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.across_readout import across_readout, readout_slices
from napari_jhbl.reading.formats.mri.lines.cartesian import cartesian
from napari_jhbl.reading.formats.mri.lines.non_cartesian import non_cartesian
from napari_jhbl.reading.formats.mri.lines.partitions import Slab, depth
from napari_jhbl.reading.formats.mri.lines.scan import Scan
from napari_jhbl.reading.formats.mri.lines.selection import Selection, select, slices_in_order
from napari_jhbl.reading.meaning.stored import Stored

Slicer = Callable[[Selection, Sequence[int]], list[Measurements]]  # counting from a slab's middle


def as_stored(scan: Scan, reading: Reading) -> Stored:
    """Its slices are those of the stack, or those of each 3-D slab in turn."""
    slabs = slices_in_order(scan.lines)
    if (scan.lines["discard"].sum(axis=1) >= scan.lines["samples"]).any():
        raise InputError("it is damaged: some of its readouts have no samples to keep.")
    slicer, each, thickness = _slicer(scan, slabs[0], reading)
    spacing = _stack_spacing(scan.lines, slabs) if each == 1 else thickness * (len(slabs) == 1)

    @lru_cache(maxsize=1)
    def read(slab: int, wanted: range) -> list[Measurements]:
        return slicer(select(scan, slabs[slab], reading), [z - each // 2 for z in wanted])

    def make(number: int) -> Measurements:
        slab, z = divmod(number, each)
        wanted = range(each) if reading.slice == "all" else range(z, z + 1)
        data = read(slab, wanted)[wanted.index(z)]
        if spacing and data.geometry.pixel_size:
            data.geometry = replace(data.geometry, slice_spacing=spacing)
        return data

    return Stored.finished(make, slices=len(slabs) * each, notes=scan.notes)


def _slicer(scan: Scan, first_slab: int, reading: Reading) -> tuple[Slicer, int, float]:
    """How a slab is cut, into how many slices, and how thick those are in mm."""
    encoding = scan.encoding
    planar = encoding.off_grid and encoding.z.size <= 1
    partitions = 1 if planar else depth(scan.lines[scan.lines["imaging"]], encoding.z)
    solid = partitions > 1 and not encoding.off_grid
    if solid and (cut := readout_slices(scan, select(scan, first_slab, reading))):
        return lambda chosen, wanted: across_readout(scan, chosen, wanted, reading), *cut

    def slicer(chosen: Selection, wanted: Sequence[int]) -> list[Measurements]:
        read = non_cartesian if encoding.off_grid else cartesian
        return read(scan, chosen, Slab(partitions, wanted), reading)

    return slicer, encoding.z.kept(partitions), encoding.z.field / partitions


def _stack_spacing(lines: np.ndarray, counters: np.ndarray) -> float:
    """In mm, or 0 if the slices are not evenly spaced."""
    imaging = lines[lines["imaging"]]
    places = [imaging["position"][imaging["slice"] == counter][0] for counter in counters]
    steps = np.linalg.norm(np.diff(np.nan_to_num(places), axis=0), axis=1)
    return (
        round(float(steps.mean()), 4) if len(steps) and np.ptp(steps) < 0.05 * steps.mean() else 0
    )
