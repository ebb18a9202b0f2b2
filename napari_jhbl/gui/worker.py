"""Runs a job's steps on a thread, and hands what it reports to the GUI thread."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from napari_jhbl.model.progress import Progress, Steps

FIRST_PREVIEW_SECONDS = 0.4  # a shorter run would only be slowed by one
PREVIEW_SECONDS = 0.15


class Worker(threading.Thread):
    """The GUI polls it, so a fast job cannot flood the event loop, nor signal a deleted widget."""

    def __init__(self, make_steps: Callable[[], Steps[Any]], previews: bool) -> None:
        super().__init__(name="jhbl-job", daemon=True)
        self._make_steps, self._previews = make_steps, previews
        self.cancelled = threading.Event()
        self.progress = Progress("Starting", 0)
        self.preview: np.ndarray | None = None
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            steps = self._make_steps()
            try:
                self._follow(steps)
            finally:
                steps.close()
        except StopIteration as done:
            self.result = done.value
        except Exception as error:
            self.error = error

    def _follow(self, steps: Steps[Any]) -> None:
        due = time.perf_counter() + FIRST_PREVIEW_SECONDS
        while not self.cancelled.is_set():
            self.progress = next(steps)
            if self._previews and self.progress.preview and (start := time.perf_counter()) > due:
                self.preview = self.progress.preview()
                # Previews of large data may take a tenth of the time, no more.
                due = start + max(PREVIEW_SECONDS, 10 * (time.perf_counter() - start))
