"""A 3-D Cartesian scan with gaps among its partitions.

Each readout is whole, so a transform along the readouts makes slices, however the lines and the
partitions are under-sampled. A slice's rows are the lines, and its columns the partitions.
"""

from collections.abc import Sequence

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.grid import Side, fitted, gather, grid_of, reference_side
from napari_jhbl.reading.formats.mri.lines.partitions import slices_fold
from napari_jhbl.reading.formats.mri.lines.scan import Scan
from napari_jhbl.reading.formats.mri.lines.selection import REFERENCE_APART, Selection
from napari_jhbl.reading.formats.mri.scan_geometry import scan_geometry
from napari_jhbl.reading.meaning.kspace import on_grid
from napari_jhbl.sampling.transform import to_images

NOTE = "3-D k-space with gaps among its partitions: its slices lie across the readout."


def readout_slices(scan: Scan, chosen: Selection) -> tuple[int, float] | None:
    """Their number and distance in mm, if the scan has to be sliced this way."""
    lines = chosen.lines
    if not slices_fold(chosen.frames, lines["line"] - lines["line"].min(), lines["partition"]):
        return None
    encoding, (_, x) = grid_of(lines, scan.encoding)
    return encoding.x.kept(x.size), encoding.x.field / x.size


def across_readout(
    scan: Scan, chosen: Selection, wanted: Sequence[int], reading: Reading
) -> list[Measurements]:
    """The slices are counted from the middle."""
    lines, frames, notes = chosen.lines, chosen.frames, [NOTE, *chosen.notes]
    encoding, (y, x) = grid_of(lines, scan.encoding)
    z = fitted(int(lines["partition"].min()), int(lines["partition"].max()), encoding.z)

    def slices(lines: np.ndarray, frames: np.ndarray, y: Side, z: Side) -> np.ndarray:
        plane = lines["partition"] + z.centre
        held = (plane >= 0) & (plane < z.size)
        planes = (plane[held], np.ones(held.sum()))
        gathered = gather(scan, lines[held], frames[held], planes, (y, x), reading)
        kspace = np.zeros((len(wanted), *gathered.shape[1:-1], z.size), np.complex64)
        for column, own in enumerate(gathered):
            along = to_images(own, 1)[..., np.add(wanted, x.size // 2)]
            kspace[..., column] = np.moveaxis(along, -1, 0)
        return kspace

    references: Sequence[np.ndarray | None] = [None] * len(wanted)
    if len(extra := chosen.reference) and chosen.separate:
        notes.append(REFERENCE_APART)
        sides = reference_side(extra["line"], y), reference_side(extra["partition"], z)
        references = list(slices(extra, np.zeros(len(extra), int), *sides)[:, 0])
    sizes = (encoding.y.field / y.size, encoding.z.field / z.size)
    times = np.bincount(frames, chosen.clock) / np.bincount(frames)
    geometry = scan_geometry(sizes if min(sizes) > 0 else None, times)
    covariance = scan.noise_covariance(lines["coils"][0])
    return [
        on_grid(own, reading, notes, reference=maps, noise_covariance=covariance, geometry=geometry)
        for own, maps in zip(slices(lines, frames, y, z), references, strict=True)
    ]
