"""The timing errors of spokes, from how they disagree where they cross.

A gradient that is late by τ samples moves each sample by τ steps along its axis. The two axes, and
their mixing in an oblique slice, make three delays. Eddy currents also turn each spoke's phase in
proportion to its gradient. That looks much like a delay, so its two slopes are fitted with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_jhbl.calibration.offgrid.kspace_centre import CentreFit, central
from napari_jhbl.sampling.nonuniform import lengths
from napari_jhbl.sampling.offgrid import Samples
from napari_jhbl.sampling.spectrum import power

DELAYS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])  # of y, of x, mixed
ON_TIME = np.zeros(5)
STRAIGHT = 0.05  # two steps that differ by less of their length lie on one spoke
FEWEST_SAMPLES = 120  # near the centre: frames with fewer are pooled
GROUPS, COILS = 3, 4
MOST_STEPS, SETTLED = 12, 0.003
SMALLEST, LARGEST = 0.02, 3.0  # errors, in samples and radians
WORTHWHILE = 0.8  # a correction must bring the misfit below this share


@dataclass(frozen=True)
class _Spokes:
    samples: Samples
    steps: np.ndarray  # from each sample to the next

    def corrected(self, errors: np.ndarray) -> Samples:
        moved = self.samples.points - self.steps @ np.tensordot(errors[:3], DELAYS, 1)
        turned = self.samples.values * np.exp(-1j * (self.steps @ errors[3:]))
        return Samples(turned.astype(np.complex64), moved.astype(np.float32))


def retimed(frames: Sequence[Samples], sigma: float) -> tuple[Sequence[Samples], tuple[str, ...]]:
    """The frames with their samples where they were really taken, and a note if they moved."""
    errors = spoke_errors(frames, sigma)
    if errors is None:
        return frames, ()
    note = (
        f"The spokes' timing was corrected, for gradient delays of {errors[0]:.2f} samples along "
        f"y and {errors[1]:.2f} along x, and for the phase of eddy currents."
    )
    return [_Spokes(frame, _steps(frame.points)).corrected(errors) for frame in frames], (note,)


def spoke_errors(frames: Sequence[Samples], sigma: float) -> np.ndarray | None:
    """The three delays and two phase slopes. None unless they clearly explain the spokes better."""
    groups = _central_spokes(frames)
    if not groups or (misfit := _misfit(groups[:1], ON_TIME, sigma)) < sigma**2:
        return None
    errors, level = ON_TIME, _level(misfit, sigma)
    for _ in range(MOST_STEPS):
        step, misfit = _gauss_newton(groups, errors, level)
        errors, level = errors + step, _level(misfit, sigma)
        if np.abs(step).max() < SETTLED:
            break
    helps = _misfit(groups, errors, level) < WORTHWHILE * _misfit(groups, ON_TIME, level)
    return errors if helps and SMALLEST <= np.abs(errors).max() < LARGEST else None


def _level(misfit: float, sigma: float) -> float:
    """The misfit counts as noise, or a wild image would bend to spokes that are far off."""
    return max(sigma, 2 * misfit**0.5)


def _misfit(groups: list[_Spokes], errors: np.ndarray, level: float) -> float:
    fits = (CentreFit(spokes.corrected(errors), level) for spokes in groups)
    return float(np.mean([power(fit.residual).mean() for fit in fits]))


def _gauss_newton(
    groups: list[_Spokes], errors: np.ndarray, level: float
) -> tuple[np.ndarray, float]:
    """A step of the errors, with the images projected out, and the misfit before it."""
    normal, gradient, misfits = np.zeros((5, 5)), np.zeros(5), []
    for spokes in groups:
        fit = CentreFit(spokes.corrected(errors), level)
        moving = -np.einsum("dsa,asc->scd", spokes.steps @ DELAYS, fit.slopes())
        turning = 1j * fit.values[..., None] * spokes.steps[:, None]
        slopes = np.concatenate([moving, turning], axis=2)
        rows = slopes.reshape(-1, 5).conj().T
        normal += (rows @ fit.unexplained(slopes.reshape(len(slopes), -1)).reshape(-1, 5)).real
        gradient += (rows @ fit.residual.ravel()).real
        misfits.append(power(fit.residual).mean())
    return np.linalg.lstsq(normal, gradient, rcond=1e-6)[0], float(np.mean(misfits))


def _central_spokes(frames: Sequence[Samples]) -> list[_Spokes]:
    """Of a few groups of neighbouring frames, spread over the scan. None for other paths."""
    fullest = max(frames, key=lambda frame: len(frame.points)).points
    if not (near := len(central(fullest))) or not _are_spokes(fullest):
        return []
    size = -(-FEWEST_SAMPLES // near)
    starts, groups = range(0, max(1, len(frames) - size + 1), size), []
    for start in starts[:: -(-len(starts) // GROUPS)]:
        pooled = Samples.joined(frames[start : start + size])
        if len(kept := central(pooled.points)) >= FEWEST_SAMPLES // 2:
            samples = Samples(pooled.values[:COILS, kept], pooled.points[kept])
            groups.append(_Spokes(samples, _steps(pooled.points)[kept]))
    return groups


def _steps(points: np.ndarray) -> np.ndarray:
    """The step along its straight line at each sample, or zero where there is no such line."""
    steps = np.diff(points, axis=0)
    straight = lengths(np.diff(steps, axis=0)) < STRAIGHT * lengths(steps[1:])
    source, first = np.full(len(points), -1), np.flatnonzero(straight)
    for along in (0, 2, 1):
        source[first + along] = first
    return np.pad(steps, ((0, 1), (0, 0))).take(source, axis=0)  # −1 takes the row of zeros


def _are_spokes(points: np.ndarray) -> bool:
    """Whether nearly all samples lie on straight lines that pass near the centre."""
    (y, x), (down, across) = points.T, _steps(points).T
    return bool(np.mean(np.abs(y * across - x * down) < 2 * np.hypot(down, across)) > 0.9)
