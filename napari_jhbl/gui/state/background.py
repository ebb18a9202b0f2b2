"""Runs a job's steps on a thread. It only fills a queue, and never touches Qt."""

import atexit
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, TypeVar

from napari_jhbl.model.progress import Progress, Steps

T = TypeVar("T")
FIRST_PREVIEW_SECONDS = 0.4  # a shorter run would only be slowed by one
PREVIEW_SECONDS = 0.15
GRACE_SECONDS = 2.0  # at exit, for stopped jobs to take their half-written files away


@dataclass(frozen=True, kw_only=True)
class Request(Progress):
    """A step that the GUI thread takes."""

    call: Callable[[], Any]
    answer: Future[Any]


def on_gui_thread(function: Callable[..., T], *arguments: Any) -> Steps[T]:
    answer: Future[T] = Future()
    yield Request("", 0, call=lambda: function(*arguments), answer=answer)
    return answer.result()


class Job(threading.Thread):
    """A daemon, so that a long step cannot keep a closed viewer's process alive."""

    def __init__(self, steps: Callable[[], Steps[Any]], previews: bool) -> None:
        super().__init__(daemon=True)
        self._steps, self._previews = steps, previews
        self.stopped = threading.Event()
        self.progress: Progress | None = None  # the latest
        self.images: Any = None  # the latest preview, until it is taken
        self.requests: SimpleQueue[Request] = SimpleQueue()
        self.outcome: Future[Any] = Future()

    def run(self) -> None:
        try:
            with closing(self._steps()) as steps:
                result = self._follow(steps)
            self.outcome.set_result(result)
        except BaseException as error:
            self.outcome.set_exception(error)

    def _follow(self, steps: Generator[Progress, None, Any]) -> Any:
        due = time.perf_counter() + FIRST_PREVIEW_SECONDS
        while not self.stopped.is_set():
            try:
                progress = next(steps)
            except StopIteration as done:
                return done.value
            if isinstance(progress, Request):
                self._ask(progress)
                continue
            self.progress, now = progress, time.perf_counter()
            if self._previews and progress.preview and now > due:
                self.images = progress.preview()
                # Previews of large data may take a tenth of the time, no more.
                due = now + max(PREVIEW_SECONDS, 10 * (time.perf_counter() - now))
        return None

    def _ask(self, request: Request) -> None:
        self.requests.put(request)
        while not (request.answer.done() or self.stopped.is_set()):
            wait([request.answer], timeout=0.1)


def running_jobs() -> list[Job]:
    return [thread for thread in threading.enumerate() if isinstance(thread, Job)]


@atexit.register
def _stop_all() -> None:
    jobs, deadline = running_jobs(), time.monotonic() + GRACE_SECONDS
    for job in jobs:
        job.stopped.set()
    for job in jobs:
        job.join(max(deadline - time.monotonic(), 0))
