import csv

import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from napari.layers import Labels
from PIL import Image
from qtpy.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui import stage
from napari_jhbl.solvers import METHODS


def visible(viewer):
    return [layer.name for layer in viewer.layers if layer.visible]


def test_from_sample_to_exported_files(viewer, panel, wait, press, tmp_path):
    panel.load.sample.value = "brain"
    assert "drawn in" in wait(panel.load)
    panel.simulate.form.controls["snr_db"].value = "8"
    panel.simulate.form.controls["seed"].value = 5
    press(panel.simulate)
    assert [x.name for x in viewer.layers] == [
        "brain",
        "brain k-space",
        "brain mask",
        "brain zero-filled",
    ]
    panel.simulate.save(tmp_path / "m.npz")
    wait(panel.simulate)
    assert "noise level" in press(panel.recover)
    assert visible(viewer) == ["#1 joint reconstruction", "#1 joint edges", "#1 joint change mask"]
    assert isinstance(viewer.layers["#1 joint change mask"], Labels)

    data = jhbl.simulate(jhbl.sample("brain"), snr_db=8, seed=5)
    expected = jhbl.recover(data)
    np.testing.assert_array_equal(jhbl.read(tmp_path / "m.npz").kspace, data.kspace)
    assert viewer.dims.nsteps == (6, 128, 128)
    shots = []
    for frame in (0, 4):
        viewer.dims.set_current_step(0, frame)
        shots.append(viewer.screenshot(flash=False))
        assert (
            viewer.layers["#1 joint edges"].get_value(viewer.dims.point, world=True)
            == expected.edges[frame, 63, 63]
        )
    assert 0.002 < (shots[0] != shots[1]).any(axis=-1).mean() < 0.9

    edges, export = viewer.layers["#1 joint edges"], panel.export
    edges.colormap, edges.contrast_limits, edges.gamma = "magma", (0, 0.5), 1
    export.folder.value = tmp_path
    for kind in ("png", "tiff", "gif", "sheet"):
        export.kind.value = kind
        assert press(export).startswith("Wrote")
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "#1 joint reconstruction.tif"), expected.reconstruction
    )
    displayed = 255 * colormaps["magma"](expected.edges[4] / 0.5)[..., :3]
    np.testing.assert_allclose(Image.open(tmp_path / "#1 joint edges_004.png"), displayed, atol=4)
    mask = np.asarray(Image.open(tmp_path / "#1 joint change mask_004.png"))
    np.testing.assert_array_equal(mask.any(axis=-1), expected.change_mask[4])
    assert Image.open(tmp_path / "#1 joint edges.gif").n_frames == 6
    assert Image.open(tmp_path / "contact sheet.png").width > 1000
    assert "exists already" in press(export)


def test_the_panel_fits_a_small_screen_and_explains_every_control(viewer, panel, qtbot):
    viewer.add_image(moving_square(), rgb=False)
    viewer.window.resize(1366, 720)
    panel.recover.method.value = "refined"
    for index in range(panel.count()):
        panel.setCurrentIndex(index)
        qtbot.wait(30)
        page = panel.widget(index)
        assert page.verticalScrollBar().maximum() == page.horizontalScrollBar().maximum() == 0
        for control in page.widget().findChildren(
            (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit)
        ):
            assert any(
                x.toolTip() for x in (control, control.parent(), control.parent().parent())
            ), control
    assert panel.width() < 450 and panel.window().height() <= 768


def test_only_the_chosen_methods_settings_show(panel):
    def shown():
        return {n for n, c in panel.recover.form.controls.items() if not c.native.isHidden()}

    assert "change_threshold" not in shown()
    for name, method in METHODS.items():
        panel.recover.method.value = name
        assert shown() == set(method.settings) - {"sar_values"}


def test_the_sar_series_opens_with_speckle_chosen(viewer, panel, wait, press):
    panel.load.sample.value = "town"
    wait(panel.load)
    assert panel.recover.form.controls["noise"].value == "speckle"
    assert "Speckle" in press(panel.recover)
    assert viewer.layers["#1 joint q"].scale.tolist() == [30, 30]


def test_load_lets_the_user_correct_what_was_assumed(viewer, panel, wait, press, tmp_path):
    np.savez(tmp_path / "a.npz", one=moving_square(), two=moving_square(5))
    panel.load.open([tmp_path / "a.npz"])
    assert "one, two" in wait(panel.load)
    assert panel.load.form.fold.isExpanded()
    panel.load.form.controls["variable"].value = "two"
    assert "assumed: 5 time" in press(panel.load)
    panel.load.form.controls["axes"].value = "ytx"
    press(panel.load)
    assert [layer.data.shape for layer in viewer.layers] == [(40, 5, 48)]


def test_details_and_a_second_run(viewer, panel, press):
    viewer.add_image(noisy(moving_square()), name="mine", rgb=False)
    press(panel.recover)
    panel.recover.method.value, panel.recover.details.value = "refined", True
    press(panel.recover)
    assert len(viewer.layers) == 1 + 5 + 13
    assert all(name.startswith("#2 refined") for name in visible(viewer))
    low, high = viewer.layers["#2 refined signed jumps →"].contrast_limits
    assert low == -high
    panel.recover.tidy_button.native.click()
    assert {layer.name.split()[0] for layer in viewer.layers} == {"mine", "#2"}


def test_live_updates_change_the_same_layers(viewer, panel, press, qtbot):
    images, recover = noisy(moving_square(), 0.2), panel.recover
    viewer.add_image(images, rgb=False)
    recover.method.value = "refined"
    press(recover)
    layers, recover.live.value = list(viewer.layers), True
    for value in (0.3, 0.6, 0.9):
        recover.form.controls["change_threshold"].slider.value = value
    expected = jhbl.recover(images, "refined", change_threshold=0.9).edges
    assert not np.array_equal(layers[-2].data, expected)
    qtbot.waitUntil(lambda: np.array_equal(layers[-2].data, expected), timeout=30_000)
    assert list(viewer.layers) == layers


def test_compare_and_plot_signals(viewer, panel, wait, press, qtbot, tmp_path):
    panel.load.sample.value = "example1"
    wait(panel.load)
    press(panel.simulate)
    for name, box in panel.compare.methods.items():
        box.value = name in ("refined", "fixed-beta")
    press(panel.compare)
    assert stage.grid(viewer).enabled and len(visible(viewer)) == 9
    assert "#1 refined log error" in visible(viewer)
    panel.compare.save(tmp_path / "scores.csv")
    rows = list(csv.reader((tmp_path / "scores.csv").read_text("utf-8-sig").splitlines()))
    assert [row[1] for row in rows] == ["method", "refined", "fixed-beta"]
    assert float(panel.compare.table.data[0, 2]) == float(rows[1][4]) > 35

    plot = stage.open_plot(viewer)
    viewer.dims.set_current_step(0, 3)
    qtbot.waitUntil(
        lambda: bool(plot.figure.axes) and plot.figure.axes[0].get_ylabel() == "frame 3"
    )
    jumps = {line.get_label(): line.get_ydata() for line in plot.figure.axes[1].lines}
    assert set(jumps) == {"y", "truth", "#1 refined", "#1 fixed-beta"}
    np.testing.assert_allclose(jumps["#1 refined"], jumps["truth"], atol=0.3)
    plot.mode.value = "convergence"
    qtbot.waitUntil(lambda: len(plot.figure.axes) == 1)
    assert plot.figure.axes[0].lines[0].get_ydata()[-1] < 1e-4


def test_the_profile_follows_a_drawn_line(viewer, panel, press, qtbot):
    images = noisy(moving_square())
    viewer.add_image(images, rgb=False, scale=(1, 2, 3), translate=(0, 50, -7))
    press(panel.recover)
    plot = stage.open_plot(viewer)
    plot.line_button.native.click()
    lines = viewer.layers.selection.active
    lines.add_lines(
        [[lines.world_to_data(point) for point in ((50 + 30, -7), (50 + 30, -7 + 120))]]
    )
    qtbot.waitUntil(lambda: len(plot.figure.axes) == 3)
    frame = viewer.dims.current_step[0]
    np.testing.assert_allclose(
        plot.figure.axes[0].lines[0].get_ydata()[:41], images[frame, 15, :41]
    )


@pytest.mark.parametrize("widget", ["simulate", "recover", "compare", "export", "load"])
def test_nothing_to_work_on_gets_one_message(panel, press, widget):
    message = press(getattr(panel, widget))
    assert "no image layer" in message or message.startswith("Choose")


def test_bad_input_gets_one_message_and_no_layers(viewer, panel, press):
    layer = viewer.add_image(np.full((3, 8, 8), np.nan), contrast_limits=(0, 1), rgb=False)
    assert "NaN" in press(panel.simulate)
    panel.simulate.form.controls["snr_db"].value = "loud"
    assert "must be a number from -40 to 200" in press(panel.simulate)
    viewer.layers.remove(layer)
    viewer.add_image(np.ones((2, 3, 8, 8)), rgb=False)
    assert "(frames, H, W)" in press(panel.recover)
    assert len(viewer.layers) == 1
