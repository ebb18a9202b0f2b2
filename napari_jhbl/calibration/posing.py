"""Sends each kind of data to the folder that turns it into a `Problem`, and imports only that."""

import numpy as np

from napari_jhbl.calibration.problem import Calibration, Problem, SliceData
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings


def pose(
    data: SliceData, settings: Settings, calibration: Calibration | None = None
) -> Steps[Problem]:
    yield Progress("Preparing", 0)
    if isinstance(data, ImageSequence):
        calibration = calibration or (yield from calibrate(data, settings))
        return calibration.pose(data, settings)
    if data.trajectory is None:
        from napari_jhbl.calibration.kspace.posing import pose_kspace

        return (yield from pose_kspace(data, settings))
    from napari_jhbl.calibration.offgrid.posing import pose_offgrid

    return (yield from pose_offgrid(data, settings))


def calibrate(data: ImageSequence, settings: Settings) -> Steps[Calibration]:
    from napari_jhbl.calibration.echoes.recognition import has_echoes
    from napari_jhbl.calibration.images.posing import calibrate_images
    from napari_jhbl.calibration.speckle.posing import calibrate_speckle, has_speckle

    if not np.isfinite(data.images).any():
        raise InputError("The images hold no data: every pixel is NaN or infinite.")
    if has_echoes(data, settings):
        from napari_jhbl.calibration.echoes.image_formation import untapered_amplitudes

        return (yield from calibrate_speckle(untapered_amplitudes(data), settings))
    if has_speckle(data, settings):
        return (yield from calibrate_speckle(data, settings))
    return calibrate_images(data)
