"""One slice of a scan along spokes or spirals as `Measurements`."""

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.grid import kept_samples
from napari_jhbl.reading.formats.mri.lines.partitions import Weigh, whole_lines
from napari_jhbl.reading.formats.mri.lines.scan import Encoding, Scan, ranks
from napari_jhbl.reading.formats.mri.lines.selection import Selection
from napari_jhbl.reading.formats.mri.spokes.assembly import assemble
from napari_jhbl.reading.formats.mri.spokes.scale import Stated
from napari_jhbl.reading.formats.mri.spokes.scan import Spokes, in_plane
from napari_jhbl.reading.meaning.stored import check_size


def non_cartesian(scan: Scan, chosen: Selection, weigh: Weigh, reading: Reading) -> Measurements:
    spokes = _spokes(scan, chosen, weigh, reading)
    covariance = scan.noise_covariance(spokes.samples.shape[-1])
    return assemble(spokes, _stated(scan.encoding), reading, chosen.notes, covariance)


def _spokes(scan: Scan, chosen: Selection, weigh: Weigh, reading: Reading) -> Spokes:
    """In the order of their measurement. The partitions of a stack are summed to one slice."""
    lines, frames, stacked = chosen.lines, chosen.frames, scan.encoding.z.size > 1
    partitions = lines["partition"] * stacked
    spokes = _turns(ranks(frames, partitions))
    if not whole_lines(frames, spokes, partitions).all():
        raise InputError("it is a stack of stars or spirals, some of which lack partitions.")
    shape = (frames.max() + 1, spokes.max() + 1, (lines["samples"] - lines["discard"].sum(1)).max())
    check_size((*shape, lines["coils"][0]), np.complex64, reading)
    samples = np.zeros((*shape, lines["coils"][0]), np.complex64)
    points, times = np.zeros((*shape, 3), np.float32), np.full(shape[:2], np.nan)
    weights, times[frames, spokes] = weigh(partitions), chosen.clock
    for i, (values, path) in enumerate(scan.read(lines["number"])):
        values = kept_samples(values, lines[i]).T
        path = kept_samples(path.T[: 3 - stacked], lines[i], "the trajectory of readout").T
        place = (frames[i], spokes[i], slice(len(values)))
        known = points[place][:, : path.shape[1]]
        if known.any() and not np.allclose(known, path, atol=1e-4 * np.abs(path).max()):
            raise InputError("it is a 3-D scan whose spokes turn from partition to partition.")
        samples[place] += weights[i] * values
        known[:] = path
    return Spokes(samples, in_plane(points)[..., ::-1], times)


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
