"""Runs a job's steps on superqt's worker, and hands what it reports to the GUI thread."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from qtpy.QtCore import QObject, QThreadPool, Signal
from qtpy.QtWidgets import QMainWindow, QWidget
from superqt.utils import GeneratorWorker

from napari_jhbl.model.progress import Progress, Steps

REPORT_SECONDS = 0.04  # so that a fast job does not flood the event loop
FIRST_PREVIEW_SECONDS = 0.4  # a shorter run would only be slowed by one
PREVIEW_SECONDS = 0.15
THREADS = 16  # Qt's pool has one for each core, and Qt itself waits on it to draw large images

Report: TypeAlias = tuple[Progress, np.ndarray | None]
Outcome: TypeAlias = tuple[Any, Exception | None]


@dataclass(frozen=True)
class Task:
    """`steps` runs in the background; the others on the GUI thread."""

    steps: Callable[[], Steps[Any]]
    show: Callable[[Any], str | None] = lambda _: None  # takes the result, and returns a message
    preview: Callable[[np.ndarray], None] | None = None
    clean_up: Callable[[], None] = lambda: None


class Runner(QObject):
    """One task at a time, for as long as `owner` is in an open window."""

    busied = Signal(bool)
    progressed = Signal(object)
    said = Signal(str)
    failed = Signal(object)

    def __init__(self, owner: QWidget) -> None:
        super().__init__(owner)
        self._owner, self._was_in_window = owner, False
        self._running: tuple[GeneratorWorker, Task] | None = None
        owner.destroyed.connect(lambda: self._drop())

    @property
    def busy(self) -> bool:
        return self._running is not None

    def start(self, task: Task) -> None:
        """Whatever is running is stale, and is cancelled."""
        self.cancel()
        pool: Any = QThreadPool.globalInstance()
        pool.setMaxThreadCount(max(pool.maxThreadCount(), THREADS))
        worker = _Worker(task)
        self._running = worker, task
        worker.yielded.connect(lambda report: self._report(task, *report))
        worker.returned.connect(lambda outcome: self._end(task, *outcome))
        self._was_in_window = _is_in_window(self._owner)
        self.busied.emit(True)
        worker.start()

    def cancel(self) -> None:
        """Returns at once. The thread ends at its next step, and its work is dropped."""
        if self._running:
            self._drop()
            self.busied.emit(False)

    def _wants(self, task: Task) -> bool:
        """A cancelled task's last reports may still arrive."""
        if self._running and self._was_in_window and not _is_in_window(self._owner):
            self.cancel()
        return self._running is not None and self._running[1] is task

    def _report(self, task: Task, progress: Progress, images: np.ndarray | None) -> None:
        if not self._wants(task):
            return
        self.progressed.emit(progress)
        if task.preview and images is not None:
            task.preview(images)

    def _end(self, task: Task, result: Any, error: Exception | None) -> None:
        if not self._wants(task):
            return
        self.cancel()
        try:
            if error:
                raise error
            self.said.emit(task.show(result) or "")
        except Exception as failure:
            self.failed.emit(failure)

    def _drop(self) -> None:
        if self._running:
            (worker, task), self._running = self._running, None
            worker.quit()
            with suppress(RuntimeError):  # the viewer's Qt side may be gone
                task.clean_up()


class _Worker(GeneratorWorker):
    def __init__(self, task: Task) -> None:
        super().__init__(_reports, task)

    def work(self) -> Any:
        """superqt leaves a stopped job open, with its memory and its half-written files."""
        try:
            return super().work()
        finally:
            self._gen.close()


def _reports(task: Task) -> Generator[Report, None, Outcome]:
    """An error is returned, since superqt takes any RuntimeError for a deleted widget."""
    try:
        return (yield from _paced(task.steps(), task.preview is not None)), None
    except Exception as error:
        return None, error


def _paced(steps: Steps[Any], previews: bool) -> Generator[Report, None, Any]:
    stage, report_due, preview_due = "", 0.0, time.perf_counter() + FIRST_PREVIEW_SECONDS
    try:
        while True:
            progress, now, images = next(steps), time.perf_counter(), None
            if previews and progress.preview and now > preview_due:
                images = progress.preview()
                # Previews of large data may take a tenth of the time, no more.
                preview_due = now + max(PREVIEW_SECONDS, 10 * (time.perf_counter() - now))
            if images is not None or progress.stage != stage or now > report_due:
                stage, report_due = progress.stage, now + REPORT_SECONDS
                yield progress, images
    except StopIteration as done:
        return done.value
    finally:
        steps.close()


def _is_in_window(widget: Any) -> bool:
    """napari tells a widget neither that its dock was closed, nor that the viewer was."""
    while widget is not None and not isinstance(widget, QMainWindow):
        widget = widget.parent()
    return widget is not None and widget.isVisible()
