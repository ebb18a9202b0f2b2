import gc
from functools import partial

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QEvent

from napari_jhbl.gui.state.background import running_jobs
from napari_jhbl.gui.widgets.panel import Panel

TIMEOUT_MS = 300_000  # the first run compiles


@pytest.fixture(autouse=True, scope="session")
def no_widgets_left(qapp):
    """PyQt may crash on widgets that are deleted only as Python exits."""
    yield
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()


@pytest.fixture
def viewer(make_napari_viewer, qtbot, patient):
    """A real window. No job's thread may outlive it."""
    yield make_napari_viewer(show=True)
    qtbot.waitUntil(lambda: not running_jobs())


@pytest.fixture
def panel(viewer, monkeypatch):
    monkeypatch.setattr("napari_jhbl.gui.state.compiling.compile_ahead", lambda: (yield from ()))
    widget = Panel(viewer)
    viewer.window.add_dock_widget(widget, name="JHBL")
    return widget


@pytest.fixture
def wait(qtbot):
    """Waits for a widget's job, and returns its message."""

    def until_done(widget):
        qtbot.waitUntil(lambda: not widget.busy)
        return widget.message.value

    return until_done


@pytest.fixture
def press(wait):
    def button(widget):
        widget.button.native.click()
        return wait(widget)

    return button


@pytest.fixture
def load(panel, wait):
    def opening(*paths):
        panel.load.open(paths)
        return wait(panel.load)

    return opening


@pytest.fixture
def card(panel):
    return panel.recover.card


@pytest.fixture
def switch(panel, card, wait):
    """Clicks one of the card's switches, and returns the layer of its map."""

    def click(name):
        control = card.switches.controls[name]
        control.trigger() if hasattr(control, "trigger") else control.click()
        wait(panel.recover)
        return card.switches.layer(name)

    return click


@pytest.fixture
def visible(viewer):
    return lambda: [layer.name for layer in viewer.layers if layer.visible]


@pytest.fixture
def captions(viewer):
    overlays = viewer.canvas.overlays
    return lambda: [x.text for key, x in overlays.items() if key.startswith("jhbl") and x.visible]


@pytest.fixture
def pixels_of(viewer):
    """Counts those of a colour on the canvas, without its captions and legend."""

    def counted(colour, within=0.03):
        canvas = viewer.screenshot(flash=False)[60:-40, :, :3] / 255
        return int((np.abs(canvas - to_rgb(colour)).max(axis=-1) < within).sum())

    return counted


@pytest.fixture
def notices(monkeypatch):
    """What napari would show in a bubble."""
    said = []
    monkeypatch.setattr(
        notification_manager, "dispatch", lambda notice: said.append(notice.message)
    )
    return said


@pytest.fixture
def patient(qtbot, monkeypatch):
    """pytest-qt waits for five seconds, which a loaded machine may need."""
    monkeypatch.setattr(qtbot, "waitUntil", partial(qtbot.waitUntil, timeout=TIMEOUT_MS))
