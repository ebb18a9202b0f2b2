"""Compiles the kernels before the first real job needs them."""

import numpy as np

from napari_jhbl.calibration.posing import pose
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.progress import Progress, Steps, relay
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.compiled import COMPILING
from napari_jhbl.sampling.transform import to_kspace
from napari_jhbl.solvers.joint import joint
from napari_jhbl.solvers.refined import RefinedModel


def compile_ahead() -> Steps[None]:
    """Solve tiny problems, the commonest kind first. Another thread may start a job meanwhile."""
    # The scene pans, so that the patches follow it.
    scene = np.random.default_rng(0).random((2, 4, 5), np.float32).repeat(4, 1).repeat(4, 2)
    images = np.array([scene[..., shift : shift + 16] for shift in (0, 2, 4)])
    mask = np.ones((3, 16, 16), bool)
    mask[:, 1] = False
    yield from _solve(Measurements(to_kspace(images[:, 0]), mask), done=0.0)
    yield from _solve(Measurements(to_kspace(images), mask), done=0.7)
    yield Progress(COMPILING, 0.9)
    RefinedModel(images.reshape(2, 3, -1), 0.1, with_variance=False).update()


def _solve(data: Measurements, done: float) -> Steps[None]:
    settings, progress = Settings(), Progress(COMPILING, done)
    problem = yield from relay(pose(data, settings), lambda _: progress)
    yield from relay(joint(problem, settings), lambda _: progress)
