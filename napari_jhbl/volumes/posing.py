"""Poses each slice of a volume as a problem, with what is learned of the whole."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from napari_jhbl.calibration.echoes.recognition import has_echoes
from napari_jhbl.calibration.images.posing import ImageCalibration
from napari_jhbl.calibration.posing import calibrate
from napari_jhbl.calibration.problem import NOISE_FLOOR, Calibration, Problem
from napari_jhbl.model.data import ImageSequence, MeasuredVolume, Measurements, slice_of
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.volumes.calibration import slice_sample, with_noise_by_slice, with_rician_floor

Posing: TypeAlias = Callable[
    [Measurements | ImageSequence, Settings, Calibration | None], Steps[Problem]
]


def pose_slices(
    volume: ImageSequence | MeasuredVolume, settings: Settings, pose: Posing
) -> Steps[list[Problem]]:
    if isinstance(volume, MeasuredVolume):
        return _pose_kspace(volume.slices, settings, pose)
    return _pose_images(volume, settings, pose)


def _pose_images(volume: ImageSequence, settings: Settings, pose: Posing) -> Steps[list[Problem]]:
    if settings.noise == volume.noise == "auto":
        # Radar makes no volumes, and tissue that fills the view can look like speckle.
        settings = settings.model_copy(update={"noise": "gaussian"})
    sample = slice_sample(volume)
    calibration = yield from within(calibrate(sample, settings), 0, 0.2)
    if isinstance(calibration, ImageCalibration) and volume.shape[0] == 1 < volume.shape[1]:
        calibration = with_rician_floor(calibration, volume.images[0])
    count, problems = volume.shape[1], []
    for index in range(count):
        steps = pose(slice_of(volume, index), settings, calibration)
        problems.append((yield from within(steps, *_share(index, count, start=0.2))))
    return (yield from with_noise_by_slice(problems, volume, sample))


def _pose_kspace(
    slices: Sequence[Measurements], settings: Settings, pose: Posing
) -> Steps[list[Problem]]:
    """The strongest slice tells what kind of data all are, since one of air could not."""
    strongest = int(np.argmax([np.abs(plane.kspace[0]).max() for plane in slices]))
    noise = "speckle" if has_echoes(slices[strongest], settings) else "gaussian"
    settings, problems = settings.model_copy(update={"noise": noise}), {}
    for done, index in enumerate(sorted(range(len(slices)), key=lambda s: s != strongest)):
        steps = pose(slices[index], settings, None)
        problems[index] = yield from within(steps, *_share(done, len(slices)))
        if noise == "gaussian":
            kind = "real" if problems[strongest].real else "complex"
            settings = settings.model_copy(update={"image_type": kind})
    level = float(np.median([problem.noise_level for problem in problems.values()]))
    return [_with_noise_level(problems[index], level) for index in range(len(slices))]


def _with_noise_level(problem: Problem, level: float) -> Problem:
    """One receiver measured all slices. What they disagree on is signal, or chance."""
    noise = problem.noise * level / problem.noise_level if problem.noise_level else problem.noise
    return replace(problem, noise=max(noise, NOISE_FLOOR), noise_level=level)


def _share(index: int, count: int, start: float = 0.0) -> tuple[float, float]:
    return start + (1 - start) * index / count, start + (1 - start) * (index + 1) / count
