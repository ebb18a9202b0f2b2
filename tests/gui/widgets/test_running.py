"""What may happen in the viewer around a run."""

import threading
import time

import dask
import dask.array as da
import numpy as np
import pytest
from scenes import moving_square, noisy

from napari_jhbl import pipeline
from napari_jhbl.gui.state import background
from napari_jhbl.gui.widgets.panel import Panel
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.model.progress import Progress
from napari_jhbl.runtime import compiling

IMAGES = noisy(moving_square())


class Gate:
    """Holds every recovery among its steps until it is opened."""

    def __init__(self):
        self.opened, self.entered, self.closed = threading.Event(), 0, 0
        self._recovery = pipeline.recovery

    def recovery(self, data, settings, **more):
        self.entered += 1
        try:
            while not self.opened.wait(0.01):
                yield Progress("Held", 0.4, preview=lambda: IMAGES)
            return (yield from self._recovery(data, settings, **more))
        finally:
            self.closed += 1


@pytest.fixture
def held(viewer, panel, monkeypatch, qtbot):
    gate = Gate()
    monkeypatch.setattr(pipeline, "recovery", gate.recovery)
    monkeypatch.setattr(background, "FIRST_PREVIEW_SECONDS", 0)
    viewer.add_image(IMAGES, name="input", rgb=False)
    panel.recover.button.native.click()
    qtbot.waitUntil(lambda: "preview" in viewer.layers)
    yield gate
    gate.opened.set()


def test_run_twice_is_one_run_and_cancel_leaves_nothing(viewer, panel, held, qtbot):
    assert (panel.recover.bar.value, panel.recover.message.value) == (40, "Held …")
    panel.recover.start()
    panel.recover.cancel_button.native.click()
    assert not panel.recover.busy and panel.recover.button.enabled
    qtbot.waitUntil(lambda: held.closed == 1)
    assert (held.entered, [layer.name for layer in viewer.layers]) == (1, ["input"])


def test_the_input_may_be_renamed_and_deleted(viewer, panel, held, wait):
    viewer.layers["input"].name = "other"
    assert panel.recover.source.current_choice == "other"
    viewer.layers.clear()
    held.opened.set()
    wait(panel.recover)
    assert [layer.name for layer in viewer.layers] == ["#1 input reconstruction", "#1 input change"]
    panel.recover.card.switches.flip()
    wait(panel.recover)
    np.testing.assert_array_equal(viewer.layers["#1 input input"].data, IMAGES)


@pytest.mark.parametrize("closed", ["dock", "window"])
def test_closing_during_a_preview_stops_the_run_quietly(viewer, panel, held, qtbot, closed):
    """pytest-qt fails a test on any traceback."""
    if closed == "dock":
        panel.parent().destroyOnClose()
        qtbot.waitUntil(lambda: len(viewer.layers) == 1)
    else:
        viewer.close()
    qtbot.waitUntil(lambda: held.closed == 1)
    qtbot.wait(100)


def test_a_stale_run_is_dropped(viewer, panel, held, qtbot):
    panel.recover.live.value = True
    panel.recover.form.controls["smoothness"].value = 2
    qtbot.waitUntil(lambda: (held.entered, held.closed) == (2, 1))
    held.opened.set()
    qtbot.waitUntil(lambda: not panel.recover.busy, timeout=60_000)
    assert len(viewer.layers) == 3
    assert panel.recover.card.run.settings.smoothness == 2


def test_a_lazy_multiscale_layer_is_read_whole_off_the_gui_thread(viewer, panel, press):
    readers = set()

    def read(block, block_id=None):
        readers.add((block_id[0], threading.current_thread() is threading.main_thread()))
        return block

    lazy = da.from_array(IMAGES, (1, -1, -1)).map_blocks(read, meta=IMAGES[:0])
    viewer.add_image([lazy, IMAGES[:, ::2, ::2]], contrast_limits=(0, 1), rgb=False, visible=False)
    with dask.config.set(scheduler="synchronous"):
        readers.clear()
        press(panel.recover)
    assert readers == {(frame, False) for frame in range(4)}
    assert viewer.layers[1].data.shape == IMAGES.shape


@pytest.mark.parametrize("shape", [(4, 40, 48), (40, 48), (4, 1, 40, 48)])
def test_the_outputs_lie_exactly_on_the_input(viewer, panel, press, card, shape):
    n = len(shape)
    place = {
        "scale": (1, 2, 0.5, 3)[-n:],
        "translate": (0, 4, 5, -6)[-n:],
        "units": ("s", "s", "mm", "mm")[-n:],
    }
    source = viewer.add_image(np.resize(IMAGES, shape), rgb=False, rotate=20, **place)
    press(panel.simulate)
    press(panel.recover)
    assert card.run.frames == (4 if n > 2 else 1)
    assert len(viewer.layers) == (6 if n > 2 else 5), "a single frame adds no change layers"
    assert card.switches.controls["outline"].isEnabled() == (n > 2)
    for layer in viewer.layers:
        assert layer.units[-n:] == source.units
        for corner in (0, 1):
            found, expected = (
                x.data_to_world([*[0] * (x.ndim - 2), *corner * np.array(x.data.shape[-2:]) - 0.5])
                for x in (layer, source)
            )
            np.testing.assert_allclose(found[-n:], expected)


def test_an_unforeseen_error_ends_the_job_and_is_reported(panel, wait, notices):
    def steps():
        yield Progress("Working", 0)
        raise RuntimeError("broken")

    panel.recover.launch(lambda: Task(steps))
    assert wait(panel.recover) == "broken" and len(notices) == 1


def test_compiling_starts_with_the_panel_and_ends_with_its_window(
    viewer, monkeypatch, qtbot, press
):
    threads = []

    def compile_ahead():
        threads.append(threading.current_thread())
        while True:
            time.sleep(0.01)
            yield Progress("Compiling", 0)

    monkeypatch.setattr(compiling, "compile_ahead", compile_ahead)
    viewer.window.add_dock_widget(panel := Panel(viewer))
    viewer.add_image(IMAGES, rgb=False)
    assert "σ" in press(panel.simulate) and panel.compiler.busy
    panel.window().hide()
    (thread,) = threads
    qtbot.waitUntil(lambda: not thread.is_alive())
    assert thread.daemon, "a long step must not keep the process alive"
