"""What all the widgets share: a button, a job in the background, Cancel and a message."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, ProgressBar, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import notification_manager
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QSizePolicy

from napari_jhbl.gui.worker import Runner, Task
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress

ERROR_STYLE = "color: #ff7b72"


class TaskWidget(Container):
    """A subclass makes its controls, calls `assemble`, and says in `task` what its button does."""

    def __init__(self, viewer: ViewerModel, action: str, tooltip: str) -> None:
        super().__init__(labels=False)
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)
        self.button = PushButton(text=action, tooltip=tooltip)
        self.cancel_button = PushButton(
            text="Cancel", tooltip="Stop, and keep nothing.", enabled=False
        )
        self.bar = ProgressBar(max=100, visible=False, tooltip="How far the job has come.")
        self.message = text_label()
        self._runner = Runner(self.native)
        self._runner.busied.connect(self._show_busy)
        self._runner.progressed.connect(self._show_progress)
        self._runner.said.connect(self.say)
        self._runner.failed.connect(self.fail)
        self.button.clicked.connect(self.start)
        self.cancel_button.clicked.connect(self.cancel)

    def assemble(self, *controls: Widget, after: Sequence[Widget] = ()) -> None:
        self.extend(
            [*controls, row(self.button, self.cancel_button), self.bar, self.message, *after]
        )
        self.native.layout().addStretch(1)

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
        self.message.native.setStyleSheet(ERROR_STYLE if error else "")
        self.message.value = text

    def fail(self, error: Exception) -> None:
        if isinstance(error, MemoryError):
            error = InputError("The machine ran out of memory. Take fewer frames or a crop.")
        if not isinstance(error, InputError):
            notification_manager.receive_error(type(error), error, error.__traceback__)
        self.say(str(error), error=True)

    def _show_progress(self, progress: Progress) -> None:
        self.bar.value = round(100 * min(max(progress.fraction, 0), 1))
        self.say(progress.stage + " …")

    def _show_busy(self, busy: bool) -> None:
        self.button.enabled, self.cancel_button.enabled = not busy, busy
        self.bar.value, self.bar.visible = 0, busy


class LayerChoice(ComboBox):
    """Lists the layers that `accepts`, and follows the newest one that it `prefers`."""

    def __init__(
        self,
        viewer: ViewerModel,
        accepts: Callable[[Layer], bool],
        prefers: Callable[[Layer], bool],
        tooltip: str,
    ) -> None:
        def choices(_: object) -> list[tuple[str, Layer]]:
            return [(layer.name, layer) for layer in viewer.layers if accepts(layer)]

        def refresh(event: Any) -> None:
            self.reset_choices()
            if event.type == "inserted" and accepts(event.value) and prefers(event.value):
                self.value = event.value

        super().__init__(choices=choices, label="Input", tooltip=tooltip)
        shrinkable(self)
        if preferred := [layer for layer in self.choices if prefers(layer)]:
            self.value = preferred[-1]
        follow_layers(viewer, self.native, refresh)


def follow_layers(viewer: ViewerModel, owner: Any, refresh: Callable[[Any], None]) -> None:
    events = viewer.layers.events
    follow(owner, [events.inserted, events.removed, events.moved, events.renamed], refresh)


def follow(owner: Any, emitters: Sequence[Any], callback: Callable[[Any], None]) -> None:
    """Call back on napari's events for as long as the Qt widget `owner` lives."""

    def relay(event: Any) -> None:
        callback(event)

    for emitter in emitters:
        emitter.connect(relay)
    owner.destroyed.connect(lambda: [emitter.disconnect(relay) for emitter in emitters])


def row(*widgets: Widget) -> Container:
    container = Container(widgets=widgets, layout="horizontal", labels=False)
    container.margins = (0, 0, 0, 0)
    return container


def text_label(text: str = "") -> Label:
    """Wraps, can be copied, and shows a file's name as it is."""
    label = Label(value=text)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setWordWrap(True)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(True)
    label.native.setSizePolicy(policy)
    return label


def shrinkable(box: ComboBox) -> ComboBox:
    """A long entry must not widen the dock."""
    box.native.setSizeAdjustPolicy(
        box.native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    )
    box.native.setMinimumContentsLength(8)
    return box


def ask_file(owner: Widget, suggestion: str) -> tuple[Path, bool] | None:
    """Where to save, and whether the dialog has asked about overwriting that very file."""
    ending = Path(suggestion).suffix
    name = QFileDialog.getSaveFileName(owner.native, "Save", suggestion, f"*{ending}")[0]
    if not name:
        return None
    return (Path(name), True) if name.lower().endswith(ending) else (Path(name + ending), False)
