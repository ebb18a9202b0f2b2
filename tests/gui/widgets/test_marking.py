"""Baseline, limits and area: what is marked follows them, and they stay with their input."""

import numpy as np
import pytest
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.widgets.panel import Panel

IMAGES = noisy(moving_square())


@pytest.mark.every_binding
def test_a_baseline_a_direction_and_an_area_need_no_new_recovery(
    viewer, panel, card, press, captions, qtbot, tmp_path
):
    viewer.add_image(IMAGES, name="a", rgb=False, scale=(1, 2, 2))
    press(panel.recover)
    marking, first = card.marking, card.run.result

    def marks_as(**settings):
        expected = jhbl.redraw(first, **settings).change_mask
        assert expected.any() and not np.array_equal(card.run.result.change_mask, expected)
        qtbot.waitUntil(lambda: np.array_equal(card.run.result.change_mask, expected))

    viewer.dims.set_current_step(0, 1)
    marking.this_frame.native.click()
    marks_as(baseline=1)
    assert "Against frame 1:" in captions()
    marking.controls["baseline"].value = "9"
    qtbot.waitUntil(lambda: "baseline" in panel.recover.message.value.lower())
    marking.controls["baseline"].value, marking.controls["only"].value = "", "darker"
    marks_as(only="darker")
    assert not panel.recover.message.value and card.tabs.tabText(2) == "Limits (1)"

    area = np.zeros((40, 48), bool)
    area[:16] = True
    labels = viewer.add_labels(np.zeros((4, 20, 24), "u1"), scale=(1, 4, 4), translate=(0, 1, 1))
    marking.area.choose(labels.unique_id)
    labels.data_setitem(np.nonzero(area[None, ::2, ::2]), 1)
    marks_as(only="darker", within=area)
    marking.area.choose("draw")
    viewer.layers.selection.active.add_rectangles([[(15.5, -1), (50, 50)]])
    marks_as(only="darker", within=~area)
    np.save(tmp_path / "area.npy", area)
    marking.area.choose_file(str(tmp_path / "area.npy"))
    marks_as(only="darker", within=area)
    assert card.run.result.reconstruction is first.reconstruction

    press(panel.recover)
    again = card.run.result
    assert again.edges.shape == IMAGES.shape, "the area's rectangle must not crop"
    assert again.settings.only == "darker" and np.array_equal(again.within, area)


def test_nothing_stale_reaches_other_data_or_a_reopened_panel(viewer, panel, card, press, qtbot):
    viewer.add_image(100 * IMAGES, name="bright", rgb=False)
    press(panel.recover)
    card.marking.controls["smallest_change"].value = "6"
    qtbot.waitUntil(lambda: card.run.settings.smallest_change == 6)
    dim = viewer.add_image(IMAGES, name="dim", rgb=False)
    panel.recover.method.value = "tv"
    press(panel.recover)
    assert card.run.settings.smallest_change is None and card.run.result.change_mask.any()
    assert card.marking.controls["smallest_change"].value == ""

    panel.parent().destroyOnClose()
    for selected in (viewer.layers["#2 dim reconstruction (tv)"], None):
        viewer.layers.selection.active = selected
        dock = viewer.window.add_dock_widget(again := Panel(viewer))
        assert again.recover.source.value is dim and again.recover.method.value == "tv"
        dock.destroyOnClose()
