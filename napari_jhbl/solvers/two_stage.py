"""The paper's course for any of its algorithms: y, then edges, then images."""

from collections.abc import Callable
from functools import partial

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.result import Lazy
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.jumps import Jumps, band_ringing, concentrate, factor_name
from napari_jhbl.sampling.spectrum import Spectrum
from napari_jhbl.solvers.estimate import Estimate, Posterior
from napari_jhbl.solvers.weighted_l1 import edge_weights, reconstruct

FEWEST_COMPLEX_SAMPLES = 0.65  # below this share, aliasing spoils the coil combination
MOST_PRECISE = 1e8
EDGE_STAGE = 0.3  # of the progress bar


def two_stage(
    solver: Callable[[Jumps, Settings], Steps[Posterior]], problem: Problem, settings: Settings
) -> Steps[Estimate]:
    spectrum = usable_spectrum(problem)
    estimate, gain = concentrate(spectrum, problem.axes, settings)
    yield Progress("Edges", 0)
    pixels = _Pixels(problem)
    precision = _known_precision(problem, settings, gain)
    start = Jumps(
        pixels.pack(estimate),
        gain * problem.noise,
        precision,
        ringing=lambda: pixels.pack(band_ringing(spectrum, problem.axes, settings)[:, None])[:, 0],
    )
    posterior = yield from within(solver(start, settings), 0, EDGE_STAGE)
    jumps = pixels.unpack(posterior.mean)
    weights = partial(edge_weights, jumps, problem.noise, settings)
    images, convergence = None, posterior.convergence
    if settings.reconstruct:
        images, last = yield from within(reconstruct(spectrum, weights(), settings), EDGE_STAGE, 1)
        convergence += (last,)
    return Estimate(
        jumps=jumps,
        jump_noise=start.noise,
        images=images,
        convergence=convergence,
        precision=pixels.unpack_later(posterior.precision),
        weights=weights,
        deviation=pixels.unpack_later(posterior.deviation),
        automatic={"factor": factor_name(spectrum, settings)} | _in_input_units(posterior, problem),
    )


def usable_spectrum(problem: Problem) -> Spectrum:
    """The data as real images' samples, if methods that take each frame alone can use them."""
    spectrum = problem.likelihood.real_spectrum()
    measured = spectrum.weight > 0
    if (empty := ~measured.any(axis=(1, 2))).any():
        raise InputError(
            f"Frame {empty.argmax()} has no samples. Only the method joint can fill it in from "
            "its neighbours."
        )
    if not problem.real and (share := _share_within_band(spectrum)) < FEWEST_COMPLEX_SAMPLES:
        raise InputError(
            f"These complex or multi-coil data are {share:.0%} measured, which is too "
            "under-sampled for the paper's methods. Use the method joint."
        )
    return spectrum


def _share_within_band(spectrum: Spectrum) -> float:
    """The measured share of k-space, leaving out zero padding."""
    seen = spectrum.weight.any(axis=0)
    inside = np.ones_like(seen)
    for axis in (1, 2):
        distance = np.broadcast_to(np.abs(spectrum.angles(axis)), seen.shape)
        inside &= distance <= distance[seen].max()
    return float(spectrum.weight[:, inside].mean())


def _in_input_units(posterior: Posterior, problem: Problem) -> dict[str, float]:
    return {
        name: value / problem.scale**2 if name == "noise_precision" else value
        for name, value in posterior.automatic.items()
    }


def _known_precision(problem: Problem, settings: Settings, gain: float) -> float | None:
    if settings.noise_precision is not None:
        return min(settings.noise_precision * problem.scale**2, MOST_PRECISE)
    if problem.sigma is None:
        return None
    return 1 / max((gain * problem.sigma / problem.scale) ** 2 / 2, 1 / MOST_PRECISE)


class _Pixels:
    """Lists the pixels that have data, so that no-data takes no part in what is learned."""

    def __init__(self, problem: Problem) -> None:
        self._shape = (len(problem.axes), *problem.shape)
        self._kept = None if problem.known is None else problem.known.any(axis=0)

    def pack(self, maps: np.ndarray) -> np.ndarray:
        return maps.reshape(*maps.shape[:2], -1) if self._kept is None else maps[..., self._kept]

    def unpack(self, values: np.ndarray) -> np.ndarray:
        if self._kept is None:
            return np.broadcast_to(values.reshape(*values.shape[:2], *self._shape[2:]), self._shape)
        maps = np.zeros(self._shape, np.float32)
        maps[..., self._kept] = values
        return maps

    def unpack_later(self, make: Lazy) -> Lazy:
        return lambda: None if (values := make()) is None else self.unpack(values)
