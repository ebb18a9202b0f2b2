"""From a file's spokes to `Measurements`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import count
from napari_jhbl.reading.formats.mri.scan_geometry import scan_geometry
from napari_jhbl.reading.formats.mri.spokes.scale import Stated, find_scale
from napari_jhbl.reading.formats.mri.spokes.scan import Spokes, readout_length


def assemble(
    spokes: Spokes,
    stated: Stated,
    reading: Reading,
    notes: Iterable[str] = (),
    noise_covariance: np.ndarray | None = None,
) -> Measurements:
    spokes = _checked(spokes)
    scale = find_scale(spokes, stated, reading)
    strewn = readout_length(spokes.points[0, 0][spokes.measured[0, 0]]) is None
    spokes, framing = _in_frames(spokes, strewn, reading)
    frames, _, readout, coils = spokes.samples.shape
    times = None if spokes.times is None else np.nanmean(spokes.times, axis=1)
    return Measurements(
        spokes.samples.reshape(frames, -1, coils).swapaxes(1, 2).copy(),
        trajectory=spokes.points.reshape(frames, -1, 2) * scale.factors,
        image_shape=scale.shape,
        readout=None if strewn else readout,
        noise_covariance=noise_covariance,
        geometry=scan_geometry(scale.pixel_size, times),
        notes=(*notes, framing, *scale.notes),
    )


def _checked(spokes: Spokes) -> Spokes:
    """With zeros for the points of unmeasured samples, where files pad with NaN."""
    measured = spokes.measured
    if not measured.any():
        raise InputError("nothing is measured: its k-space is all zeros.")
    known = np.isfinite(spokes.points).all(axis=-1)
    if (lost := np.argwhere(measured & ~known)).size:
        raise InputError(
            f"its trajectory holds NaN or infinite values, first in frame {lost[0, 0]}, "
            f"spoke {lost[0, 1]}."
        )
    return replace(spokes, points=np.where(known[..., None], spokes.points, 0))


def _in_frames(spokes: Spokes, strewn: bool, reading: Reading) -> tuple[Spokes, str]:
    frames, each, readout, _ = spokes.samples.shape
    if strewn and reading.spokes_per_frame:
        raise InputError("its samples do not lie along spokes or arms, so they cannot be cut.")
    if strewn:
        return spokes, f"Off the grid: {count(each * readout, 'sample')} in each frame."
    remark = "Set spokes_per_frame to cut it into frames." if frames == 1 < each else ""
    if reading.spokes_per_frame:
        each = reading.spokes_per_frame
        left = int(spokes.measured.any(axis=-1).sum()) % each
        spokes, remark = spokes.cut(each), f"The last {left} were left out." if left else ""
    size = f"{count(each, 'spoke or arm', 'spokes or arms')} of {readout} samples"
    return spokes, f"Off the grid: {size} in each frame. {remark}".strip()
