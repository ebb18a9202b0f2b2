"""Results between a script and the viewer, and methods from elsewhere."""

import numpy as np
import pytest
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.scripting import current_result, show

IMAGES = noisy(moving_square())


@pytest.mark.every_binding
def test_a_result_goes_to_the_viewer_and_comes_back(viewer, panel, card, press, visible, qtbot):
    with pytest.raises(jhbl.InputError, match="no result"):
        current_result(viewer)
    result = jhbl.recover(IMAGES)
    assert show(result, viewer) is viewer and current_result(viewer) is result
    assert visible() == ["#1 result reconstruction", "#1 result change"] and card.isVisible()
    card.marking.controls["only"].value = "darker"
    qtbot.waitUntil(lambda: current_result(viewer).change_direction.max() == 0)
    panel.recover.method.value = "tv"
    press(panel.recover)
    expected = jhbl.recover(IMAGES, "tv", only="darker")
    np.testing.assert_array_equal(
        current_result(viewer).change_direction, expected.change_direction
    )


def test_own_methods_are_offered_and_one_that_fails_stops_no_other(
    viewer, panel, press, monkeypatch
):
    def unchanged(data):
        return data.images

    def broken(data):
        raise ZeroDivisionError

    monkeypatch.setattr("napari_jhbl.solvers._passed", {})
    with pytest.raises(jhbl.InputError):
        jhbl.recover(IMAGES, broken)
    show(jhbl.recover(IMAGES, unchanged), viewer)
    assert panel.recover.method.value == "unchanged"
    for name, box in panel.compare.methods.items():
        box.value = name in ("unchanged", "broken")
    assert "broken" in press(panel.compare) and panel.compare.table.row_headers == ("unchanged",)
    panel.recover.method.value = "broken"
    assert "broken" in press(panel.recover)
