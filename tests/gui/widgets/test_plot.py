"""Curves over time."""

import csv

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from scenes import moving_square, noisy

from napari_jhbl.gui.canvas.camera import fit_view
from napari_jhbl.gui.widgets.plot_dock import shown_plot

IMAGES = noisy(moving_square())


def test_the_curves_of_an_event_a_pixel_and_a_shape(viewer, panel, card, press, qtbot, tmp_path):
    viewer.window.resize(1366, 740)
    viewer.add_image(IMAGES, name="a", rgb=False)
    press(panel.recover)
    fit_view(viewer)
    qtbot.wait(50)
    result, zoom = card.run.result, viewer.scene.camera.zoom
    card.plot_button.native.click()
    plot = shown_plot(viewer)

    def shows(pixels):
        expected = result.reconstruction[:, *pixels].reshape(4, -1).mean(axis=1)
        qtbot.waitUntil(lambda: np.allclose(plot.curves.get("reconstruction", np.nan), expected))

    shows(card.run.regions.event_pixels(1))
    assert viewer.scene.camera.zoom < 0.8 * zoom
    plot.draw_button.native.click()
    viewer.layers.selection.active.add_polygons(
        [[(4.5, 9.5), (4.5, 20.5), (9.5, 20.5), (9.5, 9.5)]]
    )
    shows(np.s_[5:10, 10:21])

    row, column = pixel = np.argwhere(result.change_direction[2] == 1)[20]
    canvas, camera = viewer.window._qt_viewer.canvas.native, viewer.scene.camera
    y, x = (pixel - camera.center[-2:]) * camera.zoom + np.array(viewer.canvas.size) / 2
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(y)))
    shows(pixel)
    height = plot.native.height()
    press(plot)
    qtbot.waitUntil(lambda: "95% band high" in plot.curves)
    plot.save(tmp_path / "curves.csv")
    qtbot.wait(50)
    assert plot.native.height() == height
    saved = list(csv.DictReader((tmp_path / "curves.csv").read_text("utf-8-sig").splitlines()))
    top = (result.reconstruction + 1.96 * result.uncertainty)[2, row, column]
    assert float(saved[2]["95% band high"]) == pytest.approx(top, rel=1e-5)
    assert float(saved[2]["input"]) == pytest.approx(IMAGES[2, row, column], rel=1e-5)
    assert [line["share marked brighter"] for line in saved[::2]] == ["0.0", "1.0"]

    plot.native.parent().destroyOnClose()
    qtbot.waitUntil(lambda: viewer.scene.camera.zoom == pytest.approx(zoom, rel=0.02))
