"""Spreads work that releases the GIL over the cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise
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

    helpers = [_pool().submit(drain) for _ in range(min(thread_count(), len(items)) - 1)]
    try:
        drain()
    finally:
        # A helper that has not started has nothing left to do.
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()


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


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MAX_THREADS - 1, thread_name_prefix="jhbl-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
