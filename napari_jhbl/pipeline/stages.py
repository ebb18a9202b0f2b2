"""One channel's way: pose, solve, find change, and assemble in the input's units.

Each stage takes a list with an entry for each slice. Images and signals are one slice.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from napari_jhbl.calibration.echoes.recognition import has_echoes
from napari_jhbl.calibration.posing import pose
from napari_jhbl.calibration.problem import Calibration, Problem
from napari_jhbl.change.detection import detect
from napari_jhbl.model.data import (
    Data,
    ImageSequence,
    MeasuredVolume,
    Measurements,
    is_volume,
    slice_closeness,
)
from napari_jhbl.model.progress import Progress, Steps, relay, within
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline.assembly import Output
from napari_jhbl.solvers import Method
from napari_jhbl.solvers.estimate import Estimate
from napari_jhbl.solvers.tracks import track_by_track
from napari_jhbl.solvers.uneven import with_even_noise

POSED, REFOCUSED, SOLVED = 0.1, 0.8, 0.95  # of the progress bar


def one_channel(
    data: Data, method: Method, settings: Settings, calibration: Calibration | None = None
) -> Steps[Result]:
    """With its evidence of change, from which nothing is drawn yet."""
    if method.is_own:
        return (yield from _with_own_method(data, method, settings, calibration))
    problems, posed = yield from _posed(data, settings, calibration)
    estimates = yield from within(_solved(data, problems, method, settings), posed, SOLVED)
    return (yield from within(_assembled(data, problems, estimates, method, settings), SOLVED, 1))


def pose_plane(
    data: Measurements | ImageSequence, settings: Settings, calibration: Calibration | None
) -> Steps[Problem]:
    """A part of a calibrated whole may have no data. It is solved as a blank, and stays no-data."""
    if calibration and isinstance(data, ImageSequence) and not np.isfinite(data.images).any():
        problem = yield from pose(ImageSequence(np.ones_like(data.images)), settings, calibration)
        return replace(problem, known=np.zeros(problem.shape, bool))
    if has_echoes(data, settings, calibration):
        from napari_jhbl.solvers.reflectivity import refocus

        return (yield from refocus(data, settings, calibration))
    return (yield from pose(data, settings, calibration))


def _posed(
    data: Data, settings: Settings, calibration: Calibration | None
) -> Steps[tuple[list[Problem], float]]:
    """The problems, and the share of the progress bar that they took."""
    if isinstance(data, MeasuredVolume) or (isinstance(data, ImageSequence) and is_volume(data)):
        from napari_jhbl.volumes.posing import pose_slices

        return (yield from within(pose_slices(data, settings, pose_plane), 0, POSED)), POSED
    share = REFOCUSED if has_echoes(data, settings, calibration) else POSED
    return [(yield from within(pose_plane(data, settings, calibration), 0, share))], share


def _solved(
    data: Data, problems: Sequence[Problem], method: Method, settings: Settings
) -> Steps[list[Estimate]]:
    solve = partial(track_by_track, partial(_solve, method, settings), tracks=data.geometry.tracks)
    if not is_volume(data):
        return [(yield from relay(solve(problems[0]), Output(problems[0], data.shape).progress))]
    from napari_jhbl.volumes.solving import solve_apart, solve_together

    if not method.across_slices:
        return (yield from solve_apart(problems, solve))
    return (yield from solve_together(problems, solve, settings, slice_closeness(data)))


def _solve(method: Method, settings: Settings, problem: Problem) -> Steps[Estimate]:
    if problem.known is not None and not problem.known.any():
        problem = replace(problem, known=None)  # a blank
    if not method.on_jumps:
        return with_even_noise(method.load(), problem, settings)
    from napari_jhbl.solvers.two_stage import two_stage

    return two_stage(method.load(), problem, settings)


def _with_own_method(
    data: Data, method: Method, settings: Settings, calibration: Calibration | None
) -> Steps[Result]:
    """The function gets the data as they are, so our view of them must not shift its frames."""
    from napari_jhbl.pipeline.own_method import own_estimate, own_images, with_own_images
    from napari_jhbl.volumes.jumps import with_slice_jumps

    unshifted = settings.model_copy(update={"align": False})
    problems, posed = yield from _posed(data, unshifted, calibration)
    yield Progress(settings.method, posed)
    images = own_images(settings.method, method.load, data)
    planes = zip(images.swapaxes(0, 1) if is_volume(data) else [images], problems, strict=True)
    estimates = [own_estimate(settings.method, *plane) for plane in planes]
    if is_volume(data):
        jumps = with_slice_jumps(problems, estimates, slice_closeness(data))
        estimates = yield from within(jumps, posed, SOLVED)
    result = yield from within(_assembled(data, problems, estimates, method, settings), SOLVED, 1)
    return with_own_images(result, images)


def _assembled(
    data: Data,
    problems: Sequence[Problem],
    estimates: Sequence[Estimate],
    method: Method,
    settings: Settings,
) -> Steps[Result]:
    shape, slices = (data.shape[0], *data.shape[1:][-2:]), []
    for done, (problem, estimate) in enumerate(zip(problems, estimates, strict=True)):
        finding = detect(problem, estimate, data.geometry.tracks)
        found = yield from within(finding, done / len(problems), (done + 1) / len(problems))
        slices.append(Output(problem, shape).result(estimate, *found, method, settings))
    yield Progress("Finishing", 1)
    if is_volume(data):
        from napari_jhbl.volumes.stacking import stacked

        slices = [stacked(slices)]
    return replace(slices[0], geometry=data.geometry)
