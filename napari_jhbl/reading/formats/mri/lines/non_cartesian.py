"""The slices of a scan along spokes or spirals as `Measurements`."""

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.grid import kept_samples
from napari_jhbl.reading.formats.mri.lines.partitions import Slab, whole_lines
from napari_jhbl.reading.formats.mri.lines.scan import Encoding, Scan, ranks
from napari_jhbl.reading.formats.mri.lines.selection import Selection
from napari_jhbl.reading.formats.mri.spokes.assembly import assemble
from napari_jhbl.reading.formats.mri.spokes.scale import Stated
from napari_jhbl.reading.formats.mri.spokes.scan import Spokes, in_plane
from napari_jhbl.reading.meaning.stored import check_size


def non_cartesian(
    scan: Scan, chosen: Selection, slab: Slab, reading: Reading
) -> list[Measurements]:
    stated, covariance = _stated(scan.encoding), scan.noise_covariance(chosen.lines["coils"][0])
    slices = _spokes(scan, chosen, slab, reading)
    return [assemble(spokes, stated, reading, chosen.notes, covariance) for spokes in slices]


def _spokes(scan: Scan, chosen: Selection, slab: Slab, reading: Reading) -> list[Spokes]:
    """In the order of their measurement. The partitions of a stack become its slices."""
    lines, frames, stacked = chosen.lines, chosen.frames, scan.encoding.z.size > 1
    partitions = lines["partition"] * stacked
    spokes = _turns(ranks(frames, partitions))
    if not whole_lines(frames, spokes, partitions).all():
        raise InputError("it is a stack of stars or spirals, some of which lack partitions.")
    shape = (frames.max() + 1, spokes.max() + 1, (lines["samples"] - lines["discard"].sum(1)).max())
    plane, weights = slab.planes(partitions)
    check_size(sides := (plane.max() + 1, *shape, lines["coils"][0]), np.complex64, reading)
    samples = np.zeros(sides, np.complex64)
    points, times = np.zeros((*shape, 3), np.float32), np.full(shape[:2], np.nan)
    times[frames, spokes] = chosen.clock
    for i, (values, path) in enumerate(scan.read(lines["number"])):
        values = kept_samples(values, lines[i]).T
        path = kept_samples(path.T[: 3 - stacked], lines[i], "the trajectory of readout").T
        place = (frames[i], spokes[i], slice(len(values)))
        known = points[place][:, : path.shape[1]]
        if known.any() and not np.allclose(known, path, atol=1e-4 * np.abs(path).max()):
            raise InputError("it is a 3-D scan whose spokes turn from partition to partition.")
        samples[plane[i]][place] += weights[i] * values
        known[:] = path
    points = in_plane(points)[..., ::-1]
    return [Spokes(own, points, times) for own in slab.slices(samples, partitions)]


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
