"""The result card, and what the canvas says of a result."""

import json

import numpy as np
import pytest
import tifffile
from matplotlib.colors import to_rgb
from qtpy.QtCore import Qt
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.input_layers import input_layers
from napari_jhbl.gui.widgets.plot_dock import open_plot
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.colours import BRIGHTER, DARKER

IMAGES = noisy(moving_square())
DATES = ("2024-01-05", "2024-01-17", "2024-02-10", "2024-03-05")


@pytest.fixture
def result(viewer, panel, card, press):
    """Of dated images on a map, with pixels of 10 m."""
    from rasterio.crs import CRS

    on_a_map = {"crs": CRS.from_epsg(32633).to_wkt(), "transform": (10, 0, 5e5, 0, -10, 4e6)}
    geometry = Geometry(pixel_size=(10, 10), unit="m", dates=DATES, **on_a_map)
    layer_list.start_clean(viewer, input_layers(jhbl.ImageSequence(IMAGES, geometry=geometry), "a"))
    panel.setCurrentIndex(2)
    press(panel.recover)
    return card.run.result


def test_change_is_outlined_with_a_legend_and_a_date(viewer, result, visible, captions):
    assert visible() == ["#1 a reconstruction", "#1 a change"] and len(viewer.layers) == 3
    viewer.dims.set_current_step(0, 2)
    assert captions() == [
        "#1 a reconstruction\nframe 2  ·  2024-02-10",
        "Just got:",
        "■ brighter",
        "■ darker",
        "■ faint: minor",
    ]
    assert not viewer.layers["#1 a change"].editable
    canvas = viewer.screenshot(flash=False)[..., :3] / 255
    canvas = canvas[len(canvas) // 5 : -len(canvas) // 5]  # without the legend
    columns = []
    for colour, sign in ((DARKER, -1), (BRIGHTER, 1)):
        drawn = np.abs(canvas - to_rgb(colour)).max(axis=-1) < 0.03
        filled = np.sum(result.change_direction[2] == sign) * (10 * viewer.scene.camera.zoom) ** 2
        assert 0.03 < drawn.sum() / filled < 0.5
        columns.append(np.nonzero(drawn)[1].mean())
    assert columns[0] < columns[1], "the square moves to the right"


def test_the_switches_add_maps_and_one_key_flips(
    viewer, panel, result, switch, visible, captions, qtbot
):
    np.testing.assert_array_equal(switch("edges").data, result.edges)
    np.testing.assert_array_equal(switch("first_change").data, result.first_change)
    assert {"■ edges", "first change", *(f"■ {date}" for date in DATES[1:])} < set(captions())
    noise = switch("noise_map")
    assert noise.colorbar.visible
    assert visible() == ["#1 a noise map", "#1 a edges", "#1 a first change"]
    assert viewer.dims.nsteps[0] == 4
    for name in ("last_change", "change_count", "change_grade", "change_size", "change_mask", "q"):
        np.testing.assert_array_equal(switch(name).data, getattr(result, name))
    low, high = switch("jumps →").contrast_limits
    assert low == -high
    for name in ("edges", "outline", "reconstruction"):
        switch(name)
    for shown, undocked in (("a", False), ("#1 a reconstruction", True)):
        panel.parent().setFloating(undocked)
        panel.activateWindow()
        qtbot.waitUntil(panel.isActiveWindow)
        qtbot.keyClick(panel.recover.method.native, Qt.Key.Key_J)
        qtbot.waitUntil(lambda shown=shown: visible() == [shown, "#1 a change"])


def test_the_masks_controls_redraw_without_a_recovery(viewer, card, result, switch, qtbot):
    first, mask = switch("first_change"), switch("change_mask")
    layers, regions = list(viewer.layers), card.table.rows.rowCount()
    assert (
        card.marking.controls["smallest_change"]
        .native.placeholderText()
        .startswith("Automatic: 0.")
    )
    card.marking.controls["smallest_change"].value = "5"
    qtbot.waitUntil(lambda: not mask.data.any())
    assert not first.data.any() and card.table.rows.rowCount() == 0 < regions
    assert card.summary.value.startswith("0% changed")
    card.marking.controls["smallest_change"].value = "0"
    card.marking.controls["sensitivity"].slider.value = 100
    expected = jhbl.recover(IMAGES, sensitivity=4, smallest_change=0).change_mask
    assert expected.sum() > result.change_mask.sum()
    qtbot.waitUntil(lambda: np.array_equal(mask.data, expected))
    assert card.run.result.reconstruction is result.reconstruction
    assert list(viewer.layers) == layers and not mask.editable


def test_a_row_of_the_table_goes_to_its_event(viewer, panel, card, result, wait, qtbot, tmp_path):
    card.tabs.setCurrentIndex(1)
    table, rows, events = card.table, card.table.rows, jhbl.event_table(result)
    headings = [rows.headerData(i, Qt.Orientation.Horizontal) for i in range(4)]
    assert headings == ["first date", "area (m²)", "change", "lasted"]
    assert [rows.index(0, i).data() for i in (0, 3)] == [events[x][0] for x in headings[::3]]
    assert events["pixels"][0] == events["pixels"].max()
    viewer.dims.set_current_step(0, 0)
    cell = table.visualRect(rows.index(0, 0)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=cell)
    assert viewer.dims.current_step[0] == events["peak frame"][0]
    centre = 10 * events["row"][0], 10 * events["column"][0]
    np.testing.assert_allclose(viewer.scene.camera.center[-2:], centre)
    for name in ("e.csv", "r.geojson"):
        card.save_events(tmp_path / name)
        wait(panel.recover)
    assert len((tmp_path / "e.csv").read_text("utf-8-sig").splitlines()) == 1 + rows.rowCount()
    features = json.loads((tmp_path / "r.geojson").read_text("utf-8"))["features"]
    assert len(features) == events["regions"].sum()


def test_an_event_that_did_not_last_is_shown_by_its_outline(
    viewer, panel, card, press, switch, visible, qtbot
):
    images = np.zeros((5, 48, 48))
    images[2, 4:24, 4:24] = images[3:, 32:42, 32:42] = 1
    layer_list.start_clean(viewer, input_layers(jhbl.ImageSequence(noisy(images)), "a"))
    panel.setCurrentIndex(2)
    press(panel.recover)
    switch("lasting_change")
    card.tabs.setCurrentIndex(1)
    for row, shown in ((1, "#1 a lasting change"), (0, "#1 a change")):
        cell = card.table.visualRect(card.table.rows.index(row, 0)).center()
        qtbot.mouseClick(card.table.viewport(), Qt.MouseButton.LeftButton, pos=cell)
        qtbot.waitUntil(lambda shown=shown: visible() == ["#1 a reconstruction", shown])


def test_warnings_come_first_and_automatic_says_its_value(viewer, panel, card, press):
    viewer.add_image(noisy(np.stack([moving_square(1)[0], -moving_square(1)[0]])), rgb=False)
    press(panel.recover)
    assert card.notes.toPlainText().startswith("Warning: Most of the scene")
    assert card.tabs.tabText(card.tabs.currentIndex()).endswith("1 warning")
    assert panel.recover.form.controls["noise"].native.currentText() == "Automatic: Gaussian"
    viewer.add_image(IMAGES, rgb=False)
    assert panel.recover.form.controls["noise"].native.currentText() == "Automatic"
    assert card.run is None, "a result must not seem to be that of other images"


def test_runs_add_few_layers_and_live_updates_keep_them(
    viewer, panel, card, result, press, visible, qtbot
):
    recover = panel.recover
    press(recover)
    recover.method.value = "refined"
    press(recover)
    assert len(viewer.layers) == 1 + 2 + 2 + 3
    layers, recover.live.value = list(viewer.layers), True
    for position in (30, 60, 90):
        recover.form.controls["change_threshold"].slider.value = position
    expected = jhbl.recover(IMAGES, "refined", change_threshold=0.9).edges
    edges = viewer.layers["#3 a edges (refined)"]
    assert not np.array_equal(edges.data, expected)
    qtbot.waitUntil(lambda: np.array_equal(edges.data, expected) and not recover.busy)
    assert list(viewer.layers) == layers
    card.choice.native.setCurrentIndex(1)
    card.choice.native.activated.emit(1)
    assert visible() == ["#2 a reconstruction", "#2 a change"]
    card.tidy_button.native.click()
    assert recover.busy, "the window goes on meanwhile"
    qtbot.waitUntil(lambda: not recover.busy)
    assert [layer.name for layer in viewer.layers] == ["a", *visible()]


def test_the_uncertainty_is_a_band_a_layer_and_a_file(
    viewer, panel, result, press, switch, qtbot, tmp_path
):
    plot = open_plot(viewer)
    qtbot.waitUntil(lambda: bool(plot.figure.texts))
    plot.mode.value = "profile"
    plot.draw_button.native.click()
    lines = viewer.layers.selection.active
    lines.add_lines([[lines.world_to_data(point) for point in ((150, 0), (150, 400))]])
    qtbot.waitUntil(lambda: len(plot.figure.axes) == 3)
    np.testing.assert_allclose(plot.figure.axes[0].lines[0].get_ydata()[:41], IMAGES[0, 15, :41])
    assert result.error_bars.values is None and not plot.figure.axes[0].collections
    press(plot)
    qtbot.waitUntil(lambda: bool(plot.figure.axes[0].collections))
    band = plot.figure.axes[0].collections[0].get_paths()[0].vertices
    top = (result.reconstruction + 1.96 * result.uncertainty)[0, 15, :41]
    assert band[:, 1].max() == pytest.approx(top.max(), rel=1e-5)
    np.testing.assert_array_equal(switch("uncertainty").data, result.uncertainty)
    press(panel.recover)
    panel.export.folder.value, panel.export.uncertainty.value = tmp_path / "out", True
    press(panel.export)
    saved = tifffile.imread(tmp_path / "out" / "uncertainty.tif")
    np.testing.assert_allclose(saved, result.uncertainty, rtol=1e-4)
