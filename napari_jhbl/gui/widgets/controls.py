"""Small parts that the widgets are built of."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, Widget
from napari.components import ViewerModel
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QFileDialog, QSizePolicy

# Tints under the theme's own text colour, which can be read in both themes.
ERROR_TINT, WARNING_TINT = "rgba(255, 70, 70, 70)", "rgba(255, 170, 0, 70)"
LINK_COLOUR = "#4080f0"
CHOSEN = "background: #3a62d8; color: white"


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


def link_label(follow_link: Callable[[], None]) -> Label:
    """For text with one `link`."""
    label = text_label()
    label.native.setTextFormat(Qt.TextFormat.RichText)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.LinksAccessibleByMouse)
    label.native.linkActivated.connect(lambda _: follow_link())
    return label


def link(text: str) -> str:
    return f'<a href="link" style="color: {LINK_COLOUR}">{text}</a>'


def choice(options: dict[str, str], label: str, tooltip: str) -> ComboBox:
    """`options` gives each value in words."""
    pairs = [(words, value) for value, words in options.items()]
    return shrinkable(ComboBox(choices=pairs, label=label, tooltip=tooltip))


def shrinkable(box: ComboBox) -> ComboBox:
    """A long entry must not widen the dock."""
    native = box.native
    native.setSizeAdjustPolicy(native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    native.setMinimumContentsLength(8)
    native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return box


def delayed(owner: Any, callback: Callable[[], None], milliseconds: int) -> Callable[..., None]:
    """A function that calls back once, shortly after the first of a burst of calls."""
    timer = QTimer(owner)
    timer.setSingleShot(True)
    timer.timeout.connect(callback)
    return lambda *_: None if timer.isActive() else timer.start(milliseconds)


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


def ask_file(owner: Any, suggestion: str, *other_endings: str) -> tuple[Path, bool] | None:
    """Where to save, and whether the dialog has asked about overwriting that very file."""
    endings = (Path(suggestion).suffix, *other_endings)
    filters = ";;".join(f"*{ending}" for ending in endings)
    name, chosen = QFileDialog.getSaveFileName(owner, "Save", suggestion, filters)
    if not name:
        return None
    if name.lower().endswith(endings):
        return Path(name), True
    return Path(name + (chosen[1:] or endings[0])), False
