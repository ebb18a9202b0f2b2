"""What the calibration of a volume of images needs beyond that of one slice."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.images import rician
from napari_jhbl.calibration.images.noise_level import BLOCK, image_noise
from napari_jhbl.calibration.images.posing import ImageCalibration, calibrate_images
from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.progress import Progress, Steps

SAMPLE_SIDE = 3  # the calibration sees this many slices by as many
UNEVEN = 1.5  # slices whose noise seems to differ by less may differ only in their texture


def slice_sample(volume: ImageSequence) -> ImageSequence:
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


def with_rician_floor(calibration: ImageCalibration, volume: np.ndarray) -> ImageCalibration:
    """It takes two frames to tell Rician noise. In a single volume, the next slice stands in."""
    sample = slice_sample(ImageSequence(np.stack([volume[:-1], volume[1:]])))
    if calibration.zero is None or not (paired := calibrate_images(sample)).rician:
        return calibration
    # The floor is the better measure, since what differs between slices passes for noise.
    means = ndimage.uniform_filter(sample.images[0].astype(np.float32), BLOCK)
    low, high = np.multiply(rician.FLOOR, (calibration.noise_level, paired.noise_level))
    dark = means[(low < means) & (means < high)]
    level = float(np.median(dark)) / rician.MEAN[0] if dark.size else paired.noise_level
    return replace(calibration, rician=True, quietest=level / calibration.units.scale)


def with_noise_by_slice(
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
