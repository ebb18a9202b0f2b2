"""Runs one task at a time in the background, and shows what it reports."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QMainWindow, QWidget

from napari_jhbl.gui.state.background import Job
from napari_jhbl.model.progress import Steps

POLL_MS = 20


@dataclass(frozen=True)
class Task:
    """`steps` runs in the background; the others on the GUI thread."""

    steps: Callable[[], Steps[Any]]
    show: Callable[[Any], str | None] = lambda _: None  # takes the result, and returns a message
    preview: Callable[[np.ndarray], None] | None = None
    clean_up: Callable[[], None] = lambda: None  # unless the viewer was closed


class Runner(QObject):
    """A task goes on for as long as `owner` is in an open window."""

    busied = Signal(bool)
    progressed = Signal(object)
    said = Signal(str)
    failed = Signal(object)

    def __init__(self, owner: QWidget) -> None:
        super().__init__(owner)
        self._owner = owner
        self._window: QMainWindow | None = None
        self._running: tuple[Job, Task] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        owner.destroyed.connect(lambda: self._drop())

    @property
    def busy(self) -> bool:
        return self._running is not None

    def start(self, task: Task) -> None:
        """Whatever is running is stale, and is cancelled."""
        self.cancel()
        job = Job(task.steps, task.preview is not None)
        self._running = job, task
        self.busied.emit(True)
        self._timer.start(POLL_MS)
        job.start()
        self._is_abandoned()

    def cancel(self) -> None:
        """Returns at once. The thread ends at its next step, and its work is dropped."""
        if self._running:
            self._timer.stop()
            self._drop()
            self.busied.emit(False)

    def _poll(self) -> None:
        if self._running is None or self._is_abandoned():
            self.cancel()
            return
        job, task = self._running
        try:
            if job.outcome.done():
                self.cancel()
                self.said.emit(task.show(job.outcome.result()) or "")
            else:
                self._report(job, task)
        except Exception as error:
            self.cancel()
            self.failed.emit(error)

    def _report(self, job: Job, task: Task) -> None:
        if job.progress:
            self.progressed.emit(job.progress)
        if task.preview and job.images is not None:
            images, job.images = job.images, None
            task.preview(images)
        if not job.requests.empty():
            request = job.requests.get()
            request.answer.set_result(request.call())

    def _is_abandoned(self) -> bool:
        """napari tells a widget neither that its dock was closed, nor that the viewer was."""
        window: Any = self._owner
        while window is not None and not isinstance(window, QMainWindow):
            window = window.parent()
        if window is not None and window.isVisible():
            self._window = window
            return False
        return self._window is not None

    def _drop(self) -> None:
        if self._running:
            (job, task), self._running = self._running, None
            job.stopped.set()
            window, self._window = self._window, None
            if not _is_closed(window):
                task.clean_up()


def _is_closed(window: QMainWindow | None) -> bool:
    try:
        return window is not None and not window.isVisible()
    except RuntimeError:  # Qt has deleted it
        return True
