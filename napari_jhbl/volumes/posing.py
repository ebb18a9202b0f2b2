"""Poses each slice of a volume as a problem, with what is learned of the whole."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.echoes.recognition import has_echoes
from napari_jhbl.calibration.images.noise_level import BLOCK, image_noise
from napari_jhbl.calibration.posing import calibrate
from napari_jhbl.calibration.problem import NOISE_FLOOR, Calibration, Problem
from napari_jhbl.model.data import ImageSequence, MeasuredVolume, Measurements, slice_of
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.settings import Settings

Posing: TypeAlias = Callable[
    [Measurements | ImageSequence, Settings, Calibration | None], Steps[Problem]
]
SAMPLE_SIDE = 3  # the calibration sees this many slices by as many
UNEVEN = 1.5  # slices whose noise seems to differ by less may differ only in their texture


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
    sample = _sample(volume)
    calibration = yield from within(calibrate(sample, settings), 0, 0.2)
    count, problems = volume.shape[1], []
    for index in range(count):
        steps = pose(slice_of(volume, index), settings, calibration)
        problems.append((yield from within(steps, *_share(index, count, start=0.2))))
    return (yield from _with_noise_by_slice(problems, volume, sample))


def _with_noise_by_slice(
    problems: list[Problem], volume: ImageSequence, sample: ImageSequence
) -> Steps[list[Problem]]:
    """One frame gives no noise map, yet its noise may grow from slice to slice, as under a coil."""
    noises = [problem.pixel_noise for problem in problems]
    if not all(noise and (noise.relative == 1).all() for noise in noises):
        return problems
    levels = np.empty(len(problems) + 1)
    for index, images in enumerate([sample.images, *volume.images.swapaxes(0, 1)]):
        levels[index] = image_noise(images[:2].real / problems[0].scale)
        yield Progress("Preparing", 1)
    if not levels[0]:
        return problems
    levels[levels == 0] = levels[0]  # in a blank slice
    multiples = ndimage.median_filter(levels[1:] / levels[0], 3, mode="nearest").astype(np.float32)
    if (fold := multiples.max() / multiples.min()) < UNEVEN:
        return problems
    note = f"The noise varies {fold:.1f}-fold over the slices; see the noise map."
    return [
        replace(p, pixel_noise=replace(n, relative=n.relative * multiple), notes=(*p.notes, note))
        for p, n, multiple in zip(problems, noises, multiples, strict=True)
        if n
    ]


def _sample(volume: ImageSequence) -> ImageSequence:
    """Slices from all through the volume, side by side, with no seam inside a block."""
    images = volume.images
    usable = [s for s in range(images.shape[1]) if _shows_something(images[:, s])] or [0]
    rows = SAMPLE_SIDE if len(usable) >= SAMPLE_SIDE**2 else 1
    parts = np.array_split(usable, min(len(usable), SAMPLE_SIDE**2))
    chosen = np.reshape([part[len(part) // 2] for part in parts], (rows, -1))
    height, width = (side - side % BLOCK or side for side in images.shape[2:])
    sheet = np.block([[images[:, s, :height, :width] for s in row] for row in chosen])
    return ImageSequence(sheet, noise=volume.noise, sar_values=volume.sar_values)


def _shows_something(frames: np.ndarray) -> bool:
    values = frames[np.isfinite(frames)]
    return bool(values.size and (values != values[0]).any())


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
