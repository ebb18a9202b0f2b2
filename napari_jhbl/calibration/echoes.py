"""Poses Fourier data of a speckled scene."""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.speckled import calibrate_speckle
from napari_jhbl.model.data import ImageSequence, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.transform import to_images


def pose_echoes(data: Measurements, settings: Settings) -> Problem:
    if not data.mask.all() or data.coils > 1:
        raise InputError(
            "The speckle model takes images, or one channel of fully sampled Fourier data. "
            "Recover these data with Gaussian noise first."
        )
    images = ImageSequence(np.abs(to_images(data.kspace.reshape(data.shape), len(data.shape) - 1)))
    return calibrate_speckle(images, settings).pose(images, settings)
