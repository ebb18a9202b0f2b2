"""Runs a user's own method: a plain function from data to images. See docs/own-method.md."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.calibration.images.noise_level import MAD_TO_STD
from napari_jhbl.calibration.problem import Problem, as_planes
from napari_jhbl.change.detection import NOISE_LEFT
from napari_jhbl.change.pooling import pooled
from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.result import Result, absent
from napari_jhbl.sampling.likelihood import PixelLikelihood
from napari_jhbl.solvers.estimate import Estimate, image_jumps

LARGEST = 1e12  # ranges of the data: beyond this, squares overflow in single precision
MOST_FRAMES = 20


def own_images(name: str, load: Callable[[], Callable[[Data], Any]], data: Data) -> np.ndarray:
    """What the function makes of a copy of the data. Whatever goes wrong is an `InputError`."""
    doing = "could not be loaded"
    try:
        function, doing = load(), "failed"
        returned = function(_private_copy(data))
        doing = "returned no array"
        images = np.array(np.ma.filled(returned, np.nan) if np.ma.is_masked(returned) else returned)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise InputError(f"The method {name!r} {doing}. {cause}") from error
    if fault := _fault(returned, images, data):
        raise InputError(f"The method {name!r} returned {fault}.")
    return images.astype(np.result_type(images, np.float32), copy=False)


def own_estimate(name: str, images: np.ndarray, problem: Problem) -> Estimate:
    """The function's images of one slice, in the units of its problem."""
    with np.errstate(over="ignore"):
        values = problem.normalise(as_planes(_shown(images)))
    if problem.known is not None:
        values = _filled(values, problem)
    if not (np.abs(values) < LARGEST).all():
        raise InputError(f"The method {name!r} returned values far beyond those of the data.")
    jumps = image_jumps(values, problem.axes, problem.periodic)
    noise = max(problem.noise, _noise_kept(values, problem) / NOISE_LEFT)
    return Estimate(jumps=jumps, images=values, convergence=(), image_noise=noise)


def with_own_images(result: Result, images: np.ndarray) -> Result:
    """The result holds the function's very values, which our units would round or correct."""
    images = np.where(np.isnan(result.edges), np.nan, images)
    return replace(
        result,
        reconstruction=None if result.reconstruction is None else _shown(images),
        lazy=replace(
            result.lazy,
            complex_images=lambda: images if np.iscomplexobj(images) else None,
            coil_maps=absent,
        ),
    )


def _noise_kept(images: np.ndarray, problem: Problem) -> float:
    """In a pooled frame. A method that keeps more than `joint` does needs more to mark change."""
    steps = np.diff(pooled(images[:MOST_FRAMES]), axis=0)
    live = np.ones(steps.shape, bool)
    if problem.known is not None:
        live &= (problem.known[1:] & problem.known[:-1])[: len(steps)]
    if problem.pixel_noise is not None:
        steps /= problem.pixel_noise.relative
        live &= ~problem.pixel_noise.absent[: len(steps)]
    return MAD_TO_STD * float(np.median(np.abs(steps[live]))) / 2**0.5 if live.any() else 0.0


def _shown(images: np.ndarray) -> np.ndarray:
    return np.abs(images) if np.iscomplexobj(images) else images


def _private_copy(data: Data) -> Data:
    """The function may write to it, and does not get the truth."""
    planes = data.slices if isinstance(data, MeasuredVolume) else [data]
    truths = [plane.truth for plane in planes if isinstance(plane, Measurements)]
    return deepcopy(data, {id(truth): None for truth in truths if truth is not None})


def _fault(returned: object, images: np.ndarray, data: Data) -> str | None:
    if images.dtype.kind not in "iufc":
        kind = f"{images.dtype} values" if images.ndim else type(returned).__name__
        return f"{kind}, and not an array of numbers"
    if images.shape != data.shape:
        return f"images of shape {images.shape}, but the data need {data.shape}"
    missing = ~np.isfinite(images)
    if isinstance(data, ImageSequence):
        missing &= np.isfinite(data.images)
    if missing.any():
        return f"NaN or infinity at {np.count_nonzero(missing)} pixels that have data"
    return None


def _filled(values: np.ndarray, problem: Problem) -> np.ndarray:
    """No-data takes the nearest value, so that its border is no edge."""
    assert problem.known is not None
    if not problem.known.any():
        return np.zeros_like(values)
    return PixelLikelihood(np.where(problem.known, values, np.nan)[None]).start()[0]
