"""The noise levels that the priors work at, round by round.

With little noise, a prior as weak as the noise would take thousands of steps to fill the gaps. So
each stage starts at a share of the aliasing and comes down, but never below the true noise.
"""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import RANGE_IN_STDS
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers.joint.descent import Descent

# The first and the last level, at least: as shares of the aliasing, and in errors of the gaps.
SPARSE_LEVELS = (0.2, 0.03)
PATCH_LEVELS = (0.08, 0.005)
GAP_LEVELS = (2.0, 0.6)
# The error in the gaps is about this many times the share of the energy that a first round misses.
GAP_ERROR, LARGEST_GAP_ERROR = 2.5, 0.4


class Schedule:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.most_steps = settings.max_iterations
        self.noise = problem.noise * settings.smoothness
        self._aliasing = np.sqrt(problem.likelihood.gaps) / RANGE_IN_STDS
        self.image_noise = max(problem.noise, SPARSE_LEVELS[1] * self._aliasing)
        self._gap_error = 0.0

    def sparse_levels(self) -> list[float]:
        return self._levels(SPARSE_LEVELS, fewest=3, per_e_fold=1.5)

    def patch_levels(self) -> list[float]:
        return self._levels(PATCH_LEVELS, fewest=1, per_e_fold=4)

    def learn_gap_error(self, descent: Descent) -> None:
        """Rich texture leaves errors in the gaps that no prior removes. They count as noise."""
        if self.noise >= LARGEST_GAP_ERROR * self._aliasing:
            return
        problem, misfit = descent.problem, descent.pulled_images() - descent.images
        missed = float(misfit.var()) / problem.likelihood.share - problem.noise**2
        share = min(GAP_ERROR * missed / self._aliasing**2, LARGEST_GAP_ERROR)
        self._gap_error = share * self._aliasing

    def _levels(self, shares: tuple[float, float], fewest: int, per_e_fold: float) -> list[float]:
        first, last = (
            max(self.noise, share * self._aliasing, multiple * self._gap_error)
            for share, multiple in zip(shares, GAP_LEVELS, strict=True)
        )
        return np.geomspace(first, last, fewest + round(per_e_fold * np.log(first / last))).tolist()
