"""Keeps BLAS on one thread while a job computes.

Our matrices are small, and BLAS's own threads spin after each product, on the cores that the
kernels need next.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from napari_jhbl.model.progress import Steps

T = TypeVar("T")
_lock = Lock()
_limits: list[list[int]] = []  # one for each step under way; the first holds the user's own setting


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
    with _lock:
        _limits.append([library.num_threads for library in _libraries()])
        _set([1] * len(_libraries()))
    try:
        yield
    finally:
        with _lock:
            _set(_limits.pop())


def _set(counts: list[int]) -> None:
    """threadpoolctl's own `limit` describes each library anew, which is 2% of a short run."""
    for library, count in zip(_libraries(), counts, strict=True):
        library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  # loads its own BLAS, so that it is found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
