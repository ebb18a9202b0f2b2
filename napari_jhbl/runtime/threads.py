"""Spreads work that releases the GIL over the cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from queue import SimpleQueue
from threading import Lock, Thread
from typing import TypeVar

T = TypeVar("T")
MAX_THREADS = 16
THREAD_WORK = 2**15  # fewer pixels or samples than this are not worth waking a thread for


def thread_count() -> int:
    """The usable cores, or OMP_NUM_THREADS, which Dask's workers and job schedulers set."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdigit() and int(asked) > 0:
        return min(int(asked), MAX_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def threads_for(work: int) -> int:
    return min(thread_count(), max(1, work // THREAD_WORK))


def for_each(work: Callable[[T], object], items: Sequence[T]) -> None:
    """Call `work` on every item, in any order. The calling thread takes its share."""
    remaining = iter(items)

    def drain() -> None:
        for item in remaining:
            work(item)

    calls = [_Call(drain) for _ in range(min(thread_count(), len(items)) - 1)]
    for helper, call in enumerate(calls):
        _queue_of(helper).put(call)
    try:
        drain()
    finally:
        errors = [error for call in calls if (error := call.end())]
    if errors:
        raise errors[0]


def in_batches(work: Callable[[T], object], items: Sequence[T], each: int) -> Iterator[float]:
    """`for_each`, with a pause after about `each` items to a thread. Yields the share done."""
    size = max(1, each) * thread_count()
    for start in range(0, len(items), size):
        for_each(work, items[start : start + size])
        yield min(1, (start + size) / len(items))


def split(count: int, parts: int) -> list[slice]:
    """Cut range(count) into at most `parts` even pieces."""
    parts = max(1, min(parts, count))
    return [slice(*ends) for ends in pairwise(count * i // parts for i in range(parts + 1))]


def blocks(count: int, largest: int) -> list[slice]:
    """Cut range(count) into even pieces of at most `largest`."""
    return split(count, -(-count // max(1, largest)))


class _Call:
    """Work for a helper thread. A small run has over a hundred, for which futures are too slow."""

    def __init__(self, work: Callable[[], None]) -> None:
        self._work: Callable[[], None] | None = work
        self._error: BaseException | None = None
        self._running = Lock()

    def run(self) -> None:
        with self._running:
            try:
                if self._work:
                    self._work()
            except BaseException as error:
                self._error = error

    def end(self) -> BaseException | None:
        """Wait for it if it has begun. Otherwise it has nothing left to do, and never will."""
        with self._running:
            self._work = None
        return self._error


@cache
def _queue_of(helper: int) -> SimpleQueue[_Call]:
    calls: SimpleQueue[_Call] = SimpleQueue()

    def serve() -> None:
        while True:
            calls.get().run()

    Thread(target=serve, name=f"jhbl-kernel-{helper}", daemon=True).start()
    return calls


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_queue_of.cache_clear)
