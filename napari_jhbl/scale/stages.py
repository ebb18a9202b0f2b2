"""Runs the tasks of one stage after another, with a progress bar over them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from napari_jhbl.model.progress import Progress
from napari_jhbl.saving.pyramid import Tile
from napari_jhbl.scale.workers import Workers

MOST_SUMS = 64  # in memory at once


@dataclass(frozen=True)
class Stages:
    workers: Workers
    show: Callable[[Progress], object]
    span: tuple[float, float] = (0, 1)  # of the progress bar

    def part(self, start: float, end: float) -> "Stages":
        return replace(self, span=(self._at(start), self._at(end)))

    def report(self, progress: Progress) -> None:
        self.show(replace(progress, fraction=self._at(progress.fraction)))

    def run(self, stage: str, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        results: dict[int, Any] = {}

        def done(index: int, outcome: Any) -> None:
            if isinstance(outcome, Exception):
                raise outcome
            results[index] = outcome
            self.report(Progress(stage, len(results) / len(tasks)))

        self.report(Progress(stage, 0))
        self.workers.run(tasks, done, processes=False)
        return [results[index] for index in range(len(tasks))]

    def add_up(self, stage: str, survey: Callable[[Tile], Any], tiles: list[Tile]) -> np.ndarray:
        groups = [tiles[first::MOST_SUMS] for first in range(min(MOST_SUMS, len(tiles)))]
        return np.sum(self.run(stage, [partial(_sum, survey, own) for own in groups]), axis=0)

    def _at(self, fraction: float) -> float:
        return self.span[0] + (self.span[1] - self.span[0]) * fraction


def _sum(survey: Callable[[Tile], Any], tiles: list[Tile]) -> Any:
    return sum(map(survey, tiles))
