"""Solves a volume's slices one after the other, and shows the whole volume meanwhile."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, relay, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import from_parts
from napari_jhbl.solvers.estimate import Estimate
from napari_jhbl.volumes.jumps import with_slice_jumps
from napari_jhbl.volumes.patch_prior import across_slices

Solve = Callable[[Problem], Steps[Estimate]]
APART = 0.7  # of the progress bar


def solve_together(
    problems: Sequence[Problem], solve: Solve, settings: Settings, closeness: float
) -> Steps[list[Estimate]]:
    """For `joint`: each slice alone is the pilot of a prior that reaches across them."""
    estimates = yield from within(solve_apart(problems, solve), 0, APART)
    if len(seen := [s for s, problem in enumerate(problems) if not _is_blank(problem)]) > 1:
        given = [problems[s] for s in seen], [estimates[s] for s in seen]
        better = yield from within(across_slices(*given, settings, closeness), APART, 1)
        for index, estimate in zip(seen, better, strict=True):
            estimates[index] = estimate
        del given
    return (yield from with_slice_jumps(problems, estimates, closeness))


def solve_apart(problems: Sequence[Problem], solve: Solve) -> Steps[list[Estimate]]:
    estimates: list[Estimate] = []
    preview = _Preview(problems, estimates)
    for index, problem in enumerate(problems):
        try:
            estimates.append((yield from relay(solve(problem), preview.of_volume)))
        except InputError as error:
            raise InputError(f"Slice {index}: {error}") from error
    return estimates


def _is_blank(problem: Problem) -> bool:
    return problem.known is not None and not problem.known.any()


class _Preview:
    """The slices that are solved, the one in work, and the data of those to come."""

    def __init__(self, problems: Sequence[Problem], solved: Sequence[Estimate]) -> None:
        self._problems, self._solved = problems, solved
        self._volume: np.ndarray | None = None
        self._final = 0  # so many slices of it are up to date

    def of_volume(self, progress: Progress) -> Progress:
        """No step is passed on: those of many slices would not make one course."""
        done, count = len(self._solved), len(self._problems)
        preview = progress.preview and partial(self._images, progress.preview)
        return Progress(progress.stage, (done + progress.fraction) / count, None, preview)

    def _images(self, in_work: Callable[[], np.ndarray]) -> np.ndarray:
        if self._volume is None:
            starts = (from_parts(problem.likelihood.start()) for problem in self._problems)
            self._volume = np.stack([self._shown(*each) for each in enumerate(starts)], axis=1)
        newer = [*(estimate.images for estimate in self._solved[self._final :]), in_work()]
        for index, images in enumerate(newer, self._final):
            assert images is not None
            self._volume[:, index] = self._shown(index, images)
        self._final = len(self._solved)
        return self._volume.copy()

    def _shown(self, index: int, images: np.ndarray) -> np.ndarray:
        problem = self._problems[index]
        images = problem.restore(images)
        return images if problem.known is None else np.where(problem.known, images, np.nan)
