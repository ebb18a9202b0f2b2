"""What may happen in the viewer around a run."""

import threading

import dask
import dask.array as da
import numpy as np
import pytest
from scenes import moving_square, noisy

from napari_jhbl import pipeline
from napari_jhbl.gui import worker
from napari_jhbl.model.progress import Progress

IMAGES = noisy(moving_square())


class Gate:
    """Holds every recovery among its steps until it is opened."""

    def __init__(self):
        self.opened, self.entered, self.closed = threading.Event(), 0, 0
        self._recovery = pipeline.recovery

    def recovery(self, data, settings):
        self.entered += 1
        try:
            while not self.opened.wait(0.01):
                yield Progress("Held", 0.4, preview=lambda: IMAGES)
            return (yield from self._recovery(data, settings))
        finally:
            self.closed += 1


@pytest.fixture
def held(viewer, panel, monkeypatch, qtbot):
    gate = Gate()
    monkeypatch.setattr(pipeline, "recovery", gate.recovery)
    monkeypatch.setattr(worker, "FIRST_PREVIEW_SECONDS", 0)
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
    assert "noise level" in wait(panel.recover)
    assert len(viewer.layers) == 5


@pytest.mark.parametrize("closed", ["dock", "window"])
def test_closing_stops_the_run(viewer, panel, held, qtbot, closed):
    if closed == "dock":
        panel.parent().destroyOnClose()
    else:
        panel.window().hide()
    qtbot.waitUntil(lambda: held.closed == 1)
    qtbot.waitUntil(lambda: len(viewer.layers) == 1)
    viewer.add_image(IMAGES, rgb=False)


def test_a_stale_run_is_dropped(viewer, panel, held, qtbot):
    panel.recover.live.value = True
    panel.recover.form.controls["smoothness"].value = 2
    qtbot.waitUntil(lambda: (held.entered, held.closed) == (2, 1))
    held.opened.set()
    qtbot.waitUntil(lambda: not panel.recover.busy, timeout=60_000)
    assert len(viewer.layers) == 6
    assert viewer.layers[-1].metadata["jhbl"].result.settings.smoothness == 2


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
    assert viewer.layers["#1 joint edges"].data.shape == IMAGES.shape


@pytest.mark.parametrize("shape", [(4, 40, 48), (40, 48)])
def test_the_outputs_lie_exactly_on_the_input(viewer, panel, press, shape):
    n = len(shape)
    place = {
        "scale": (2, 0.5, 3)[-n:],
        "translate": (4, 5, -6)[-n:],
        "units": ("s", "mm", "mm")[-n:],
    }
    source = viewer.add_image(np.resize(IMAGES, shape), rgb=False, rotate=20, **place)
    press(panel.simulate)
    press(panel.recover)
    assert len(viewer.layers) == 9
    for layer in viewer.layers:
        shared = min(layer.ndim, n)
        assert layer.units[-shared:] == source.units[-shared:]
        found, expected = (x.data_to_world((0, 7, 9)[-x.ndim :])[-shared:] for x in (layer, source))
        np.testing.assert_allclose(found, expected)
