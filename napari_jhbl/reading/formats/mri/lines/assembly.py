"""From a table of readouts to `Measurements`."""

from functools import partial

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.cartesian import cartesian
from napari_jhbl.reading.formats.mri.lines.non_cartesian import non_cartesian
from napari_jhbl.reading.formats.mri.lines.partitions import depth, slice_weights
from napari_jhbl.reading.formats.mri.lines.scan import Scan
from napari_jhbl.reading.formats.mri.lines.selection import select, slices_in_order
from napari_jhbl.reading.meaning.stored import Stored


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
        return (non_cartesian if encoding.off_grid else cartesian)(scan, chosen, weigh, reading)

    return Stored.finished(make, slices=len(slabs) * each, notes=scan.notes)
