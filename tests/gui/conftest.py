import pytest
from qtpy.QtCore import QThreadPool

from napari_jhbl.gui.panel import Panel

TIMEOUT_MS = 120_000  # the first run compiles


@pytest.fixture
def viewer(make_napari_viewer, qtbot):
    """A real window. No job's thread may outlive it."""
    yield make_napari_viewer(show=True)
    qtbot.waitUntil(
        lambda: not QThreadPool.globalInstance().activeThreadCount(), timeout=TIMEOUT_MS
    )


@pytest.fixture
def panel(viewer):
    widget = Panel(viewer)
    viewer.window.add_dock_widget(widget, name="JHBL")
    return widget


@pytest.fixture
def wait(qtbot):
    """Waits for a widget's job, and returns its message."""

    def until_done(widget):
        qtbot.waitUntil(lambda: not widget.busy, timeout=TIMEOUT_MS)
        return widget.message.value

    return until_done


@pytest.fixture
def press(wait):
    def button(widget):
        widget.button.native.click()
        return wait(widget)

    return button
