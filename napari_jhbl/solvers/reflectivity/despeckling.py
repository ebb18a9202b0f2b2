"""Hands refocused amplitudes to the path of speckled images."""

from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.echoes.image_formation import speckled
from napari_jhbl.calibration.problem import Calibration, Problem
from napari_jhbl.calibration.speckle.posing import calibrate_speckle
from napari_jhbl.model.progress import Progress, Steps, relay, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers.joint import joint

STAGE = "Refocusing echoes"
FRESH = 0.4  # a noise level that frames of one look reach only if each has its own speckle
SHARED = 0.8  # of one frame's speckle: if their differences show less, the frames share it
COHERENT = "The frames share much of their speckle, which was therefore taken out of their mean."


def despeckled(amplitudes: np.ndarray) -> Steps[np.ndarray]:
    settings = Settings(align=False)
    problem = yield from pose_looks(amplitudes, settings)
    estimate = yield from relay(joint(problem, settings), lambda p: Progress(STAGE, p.fraction))
    assert estimate.images is not None
    yield Progress(STAGE, 1)
    return problem.restore(estimate.images)


def pose_looks(
    amplitudes: np.ndarray, settings: Settings, calibration: Calibration | None = None
) -> Steps[Problem]:
    """Repeated passes over stable ground see the same speckle, which would pass for texture.
    One factor for all frames takes it out, so their ratios stay as they are."""
    problem = yield from pose_amplitudes(amplitudes, settings, calibration)
    if len(amplitudes) == 1 or problem.noise_level > FRESH:
        return problem
    in_place = settings.model_copy(update={"align": False})
    together = yield from pose_amplitudes(amplitudes, in_place)
    alone = yield from pose_amplitudes(amplitudes[:1], in_place)
    if together.noise_level >= SHARED * alone.noise_level:
        return problem
    mean = np.ma.masked_invalid(amplitudes).mean(axis=0, keepdims=True).filled(np.nan)
    smooth = yield from within(despeckled(mean), 0, 0)
    factor = np.divide(smooth, mean, out=np.ones_like(smooth), where=mean > 0)
    problem = yield from pose_amplitudes(amplitudes * factor, in_place, calibration)
    return replace(problem, notes=(*problem.notes, COHERENT))


def pose_amplitudes(
    amplitudes: np.ndarray, settings: Settings, calibration: Calibration | None = None
) -> Steps[Problem]:
    images = speckled(amplitudes[:, 0] if amplitudes.shape[1] == 1 else amplitudes)
    settings = settings.model_copy(update={"sar_values": "amplitude"})
    yield Progress(STAGE, 0)
    calibration = calibration or (
        yield from relay(calibrate_speckle(images, settings), lambda _: Progress(STAGE, 0))
    )
    yield Progress(STAGE, 0)
    return calibration.pose(images, settings)
