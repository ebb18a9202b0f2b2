"""Keeps BLAS on one thread while a job computes.

Our matrices are small, and BLAS's own threads spin after each product, on the cores that the
kernels need next.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from napari_jhbl.model.progress import Steps

T = TypeVar("T")
_lock = Lock()
# One for each step under way. The first holds the user's own setting.
_limits: list[list[tuple[Any, int]]] = []


def on_one_blas_thread(steps: Steps[T]) -> Steps[T]:
    """The limit holds for the whole process, so it is lifted between the steps."""
    try:
        while True:
            with _limited():
                progress = next(steps)
            yield progress
    except StopIteration as done:
        return done.value
    finally:
        steps.close()


@contextmanager
def _limited() -> Iterator[None]:
    """threadpoolctl's own `limit` describes each library anew, which is 2% of a short run."""
    with _lock:
        libraries = _libraries("scipy.linalg" in sys.modules)
        _limits.append([(library, library.num_threads) for library in libraries])
        for library in libraries:
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            for library, count in _limits.pop():
                library.set_num_threads(count)


@cache
def _libraries(with_scipy: bool) -> list[Any]:
    """They are looked for again once SciPy has loaded a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
