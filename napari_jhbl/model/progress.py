"""What a long job reports while it runs."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias, TypeVar

if TYPE_CHECKING:
    import numpy as np

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """One step of a job. Every step is a point at which the job may be dropped."""

    stage: str
    fraction: float  # of the whole job, from 0 to 1
    step: float | None = None  # relative change of the estimate, where the stage iterates
    # Makes a copy of the images so far. Call it before the job is resumed, or not at all.
    preview: Callable[[], np.ndarray] | None = None


Steps: TypeAlias = Generator[Progress, None, T]


def relay(steps: Steps[T], edit: Callable[[Progress], Progress]) -> Steps[T]:
    """Pass on a job's progress, edited, and return its result."""
    try:
        while True:
            try:
                progress = next(steps)
            except StopIteration as done:
                return done.value
            yield edit(progress)
    finally:
        steps.close()


def within(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """Run a job as the part of a larger one that lies between two fractions."""
    return relay(steps, lambda p: replace(p, fraction=start + (end - start) * p.fraction))


def finish(steps: Steps[T], report: Callable[[Progress], object] = lambda _: None) -> T:
    """Run a job to its end."""
    while True:
        try:
            progress = next(steps)
        except StopIteration as done:
            return done.value
        report(progress)
