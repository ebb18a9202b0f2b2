"""Takes a patient's motion out of a series. Brightness stays as it is."""

from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Steps, relay, within
from napari_jhbl.registration.kspace import steadied_kspace
from napari_jhbl.registration.tracking import tracked

STAGE = "Correcting motion"
TRACKED = 0.8  # of the progress bar


def steadied(data: Data) -> Steps[Data]:
    """Each frame laid on the first. One that did not move keeps its very values."""
    if len(data.shape) == 2:
        raise InputError("Motion is corrected in images and volumes, not in signals.")
    if data.geometry.visits or data.shape[0] == 1:
        return data
    return (yield from relay(_steadied(data), lambda progress: replace(progress, stage=STAGE)))


def _steadied(data: Data) -> Steps[Data]:
    if isinstance(data, ImageSequence):
        return _images(data)
    if isinstance(data, MeasuredVolume):
        return _slice_by_slice(data)
    return steadied_kspace(data)


def _images(sequence: ImageSequence) -> Steps[ImageSequence]:
    track = yield from within(tracked(sequence.images, sequence.geometry), 0, TRACKED)
    channels = [sequence.images, *sequence.other_channels.values()]
    laid = [frames.astype(np.result_type(frames, np.float32)) for frames in channels]
    for j in track.motions:
        done = TRACKED + (1 - TRACKED) * j / len(sequence.images)
        for frames in laid:
            frames[j] = yield from within(track.laid(frames[j], j), done, done)
    return ImageSequence(
        laid[0],
        noise=sequence.noise,
        sar_values=sequence.sar_values,
        other_channels=dict(zip(sequence.other_channels, laid[1:], strict=True)),
        geometry=sequence.geometry,
        notes=(*sequence.notes, *track.notes()),
    )


def _slice_by_slice(volume: MeasuredVolume) -> Steps[MeasuredVolume]:
    """Slices of k-space do not share their phase, so each is moved within its own plane."""
    slices, count = list[Measurements](), len(volume.slices)
    for z, part in enumerate(volume.slices):
        slices.append((yield from within(steadied_kspace(part), z / count, (z + 1) / count)))
    on_middle = slices[count // 2].notes[len(volume.slices[count // 2].notes) :]
    notes = ("Each slice's motion was corrected within its plane. Of the middle one:", *on_middle)
    return MeasuredVolume(slices, geometry=volume.geometry, notes=(*volume.notes, *notes))
