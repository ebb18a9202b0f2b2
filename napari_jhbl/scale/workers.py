"""Hands independent tasks to Dask: its local schedulers, which open no socket, or a cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import dask
from dask.callbacks import Callback

from napari_jhbl.model.errors import InputError
from napari_jhbl.runtime.threads import thread_count

T = TypeVar("T")
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    count: int | None = None  # local ones; the default is one for each core
    scheduler: str | None = None  # the address of a running cluster, instead

    def run(
        self,
        tasks: Sequence[Callable[[], T]],
        done: Callable[[int, T | Exception], object],
        processes: bool,
    ) -> None:
        """Call `done` in this thread with each task's index and its result or error."""
        if self.scheduler:
            _on_cluster(self.scheduler, tasks, done)
            return
        count, waiting = min(self.count or thread_count(), len(tasks)), dict(enumerate(tasks))
        try:
            _locally(waiting, done, count, processes)
        except BrokenProcessPool:
            # A dead worker takes the pool with it. One by one, only the culprit is lost.
            for index, task in waiting.items():
                try:
                    _locally({index: task}, done, 1, processes)
                except BrokenProcessPool:
                    done(index, InputError("Its worker died, perhaps for lack of memory."))


def _locally(
    waiting: dict[int, Callable[[], T]],
    done: Callable[[int, T | Exception], object],
    count: int,
    processes: bool,
) -> None:
    def finished(_key: object, outcome: tuple[int, T | Exception], *_: object) -> None:
        del waiting[outcome[0]]
        done(*outcome)

    if not waiting:
        return
    options: dict[str, Any] = {"scheduler": "threads", "num_workers": count}
    if processes:
        start = partial(_start_worker, max(1, thread_count() // count))
        options |= {"scheduler": "processes", "initializer": start, "chunksize": 1}
    graph = [
        dask.delayed(partial(_attempt, *item), name=f"task-{item[0]}")() for item in waiting.items()
    ]
    with Callback(posttask=finished):
        dask.compute(*graph, optimize_graph=False, **options)


def _attempt(index: int, task: Callable[[], T]) -> tuple[int, T | Exception]:
    try:
        return index, task()
    except Exception as error:
        return index, error.with_traceback(None)


def _start_worker(threads: int) -> None:
    os.environ["OMP_NUM_THREADS"] = str(threads)

    def follow_parent() -> None:
        """A worker that outlived a killed run would write into the next one's folders."""
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _on_cluster(
    address: str, tasks: Sequence[Callable[[], T]], done: Callable[[int, T | Exception], object]
) -> None:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("A cluster needs Dask's scheduler: pip install distributed") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        futures = {client.submit(_attempt, i, task, pure=False): i for i, task in enumerate(tasks)}
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()[1]
            except Exception as error:
                outcome = error
            done(futures[future], outcome)
