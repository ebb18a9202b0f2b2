"""What all the widgets share: a hint, a button, a job in the background, Cancel and a message."""

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from napari.components import ViewerModel
from napari.utils.notifications import notification_manager

from napari_jhbl.gui.canvas.following import follow_viewer
from napari_jhbl.gui.widgets.controls import link, link_label, row
from napari_jhbl.gui.widgets.manual import Manual
from napari_jhbl.gui.widgets.message import Message
from napari_jhbl.gui.widgets.runner import Runner, Task
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress


class TaskWidget(Container):
    """A subclass makes its controls, calls `assemble`, and says in `task` what its button does."""

    def __init__(self, viewer: ViewerModel, action: str, tooltip: str, hint: str) -> None:
        super().__init__(labels=False)
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)
        self.margins = (6, 6, 6, 4)
        self.hint = link_label(lambda: Manual(self.native).show())
        self.advise(hint)
        self.button = PushButton(text=action, tooltip=tooltip)
        self.button.native.setStyleSheet("QPushButton { font-weight: bold }")
        self.cancel_button = PushButton(
            text="Cancel", tooltip="Stop, and keep nothing.", enabled=False
        )
        self.bar = ProgressBar(max=100, visible=False, tooltip="How far the job has come.")
        self.message = Message()
        self._runner = Runner(self.native)
        self._runner.busied.connect(self._show_busy)
        self._runner.progressed.connect(self._show_progress)
        self._runner.said.connect(self.say)
        self._runner.failed.connect(self.fail)
        self.button.clicked.connect(self.start)
        self.cancel_button.clicked.connect(self.cancel)
        follow_viewer(self.viewer)

    def assemble(
        self, *controls: Widget, beside: Sequence[Widget] = (), after: Sequence[Widget] = ()
    ) -> None:
        """The bar and the message come last, so that nothing moves when they appear."""
        buttons = row(self.button, self.cancel_button, *beside)
        self.extend([self.hint, *controls, buttons, *after, self.bar])
        self.native.layout().addWidget(self.message)
        self.native.layout().addStretch()

    def advise(self, hint: str) -> None:
        self.hint.value = f"{hint} {link('Manual')}"

    def task(self) -> Task:
        raise NotImplementedError

    @property
    def busy(self) -> bool:
        return self._runner.busy

    def start(self) -> None:
        self.launch(self.task)

    def launch(self, make_task: Callable[[], Task]) -> None:
        if self.busy:
            return
        try:
            self._runner.start(make_task())
        except InputError as error:
            self.fail(error)

    def cancel(self) -> None:
        if self.busy:
            self._runner.cancel()
            self.say("Cancelled.")

    def say(self, text: str, error: bool = False) -> None:
        self.message.say(text, error)

    def fail(self, error: Any) -> None:
        if isinstance(error, MemoryError):
            error = InputError("The machine ran out of memory. Take fewer frames or a region.")
        if not isinstance(error, InputError):
            notification_manager.receive_error(type(error), error, error.__traceback__)
        self.say(str(error), error=True)

    def _show_progress(self, progress: Progress) -> None:
        self.bar.value = round(100 * min(max(progress.fraction, 0), 1))
        self.say(progress.stage + " …")

    def _show_busy(self, busy: bool) -> None:
        self.button.enabled, self.cancel_button.enabled = not busy, busy
        self.bar.value, self.bar.visible = 0, busy
