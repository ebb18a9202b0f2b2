"""What a result shows first, and that it stays in sight."""

from dataclasses import replace

import numpy as np
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.runs import Recovered
from napari_jhbl.saving.colours import BRIGHTER, DARKER, MINOR, rgb


def test_outlines_show_at_any_zoom_and_major_change_stands_out(viewer, panel, pixels_of):
    small = Recovered.of(jhbl.recover(noisy(moving_square(2))), None, number=1, name="a")
    for side in (1024, 2500):
        grade = np.zeros((2, side, side), np.uint8)
        near, far, width = side // 4, side // 2, side // 8
        grade[:, near : near + width, near : near + width] = 2
        grade[:, far : far + width, far : far + width] = 1
        result = replace(small.result, change_grade=grade, change_direction=np.sign(grade))
        run = replace(small, result=result, shape=grade.shape)
        (layer,) = layer_list.present(viewer, [map_layer(run, "outline")])
        for on_screen in (150, 333, 600):
            viewer.scene.camera.center = (0, far, far)
            viewer.scene.camera.zoom = on_screen / side
            around = 4 * on_screen / 8
            assert 0.8 < pixels_of(BRIGHTER) / around < 4
            assert 0.8 < pixels_of(MINOR * rgb(BRIGHTER)) / around < 4
        assert layer.multiscale == (side > 1024)


def test_a_long_series_shows_its_lasting_change_first(viewer, panel, card, press, visible, qtbot):
    scene = np.ones((12, 32, 32))
    scene[6:, 4:12, 4:12] = scene[3, 20:28, 20:28] = 2
    scene[6:, 4:12, 20:28] = 0.7
    viewer.add_image(noisy(scene), name="a", rgb=False)
    press(panel.recover)
    assert visible() == ["#1 a reconstruction", "#1 a lasting change"]
    lasting = viewer.layers[-1].data
    assert (lasting[8, 8], lasting[24, 24], viewer.dims.current_step[0]) == (1, 0, 11)
    assert sorted(card.run.events["lasted"]) == ["no", "yes", "yes"]
    np.testing.assert_allclose(
        viewer.layers[-1].get_color(lasting[8, 24]), (*rgb(DARKER), MINOR), atol=0.01
    )
    card.marking.this_frame.native.click()
    qtbot.waitUntil(lambda: visible() == ["#1 a reconstruction", "#1 a change"])
