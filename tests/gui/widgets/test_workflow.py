"""From a sample to exported files, and the widgets beside Recover."""

import csv
import json

import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from PIL import Image
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.canvas.camera import is_fitted
from napari_jhbl.gui.widgets.plot_dock import open_plot


def test_from_sample_to_a_folder_that_opens_and_repeats(
    viewer, panel, card, load, wait, press, switch, visible, jhbl_command, qtbot, tmp_path
):
    panel.load.sample.value = "brain"
    assert "drawn in" in wait(panel.load)
    assert panel.simulate.form.controls["snr_db"].native.placeholderText() == "Automatic: 2"
    press(panel.simulate)
    panel.simulate.form.controls["snr_db"].value = "8"
    panel.simulate.form.controls["seed"].value = 5
    press(panel.simulate)
    names = ["brain", "brain zero-filled", "brain k-space", "brain mask"]
    assert [layer.name for layer in viewer.layers] == names
    panel.simulate.save(tmp_path / "m.npz")
    wait(panel.simulate)
    press(panel.recover)
    assert visible() == ["#1 brain reconstruction", "#1 brain change"]

    data = jhbl.simulate(jhbl.sample("brain"), snr_db=8, seed=5)
    expected = jhbl.recover(data).reconstruction
    np.testing.assert_array_equal(jhbl.read(tmp_path / "m.npz").kspace, data.kspace)
    np.testing.assert_array_equal(viewer.layers["#1 brain reconstruction"].data, expected)
    psnr = 10 * np.log10(np.ptp(data.truth) ** 2 / np.mean((expected - data.truth) ** 2))
    assert card.scores.value.startswith(f"PSNR {psnr:.1f} dB")

    panel.export.folder.value, panel.export.formats["npz"].value = tmp_path / "out", True
    assert press(panel.export).startswith("Wrote")
    assert jhbl_command("run", tmp_path / "out" / "run.json", "-o", tmp_path / "again")[0] == 0
    for name in ("reconstruction.tif", "change_mask.tif"):
        np.testing.assert_array_equal(
            *(tifffile.imread(tmp_path / x / name) for x in ("out", "again"))
        )
    np.testing.assert_array_equal(np.load(tmp_path / "out/maps.npz")["reconstruction"], expected)
    assert "overwrite" in press(panel.export).lower()
    regions = card.table.rows.rowCount()
    load(tmp_path / "out")
    assert visible() == ["#2 brain reconstruction", "#2 brain change"]
    assert {"#2 brain edges", "#2 brain q"} < {layer.name for layer in viewer.layers}
    np.testing.assert_array_equal(viewer.layers["#2 brain reconstruction"].data, expected)
    assert card.run.number == 2 and card.table.rows.rowCount() == regions > 0

    opened = panel.recover.source.value
    assert opened is not viewer.layers["brain k-space"] and "k-space" in opened.name
    assert switch("input").name.startswith("brain zero-filled")
    card.marking.controls["baseline"].value = "0"
    mask = viewer.layers["#2 brain change mask"]
    against_first = jhbl.recover(data, baseline=0).change_mask
    qtbot.waitUntil(lambda: np.array_equal(mask.data, against_first))
    panel.export.folder.value = tmp_path / "redrawn"
    press(panel.export)
    np.testing.assert_array_equal(jhbl.load(tmp_path / "redrawn").change_mask, against_first)
    (cited,) = json.loads((tmp_path / "out" / "run.json").read_text())["inputs"]
    (tmp_path / "out" / cited).unlink()
    assert "input cannot be shown" in load(tmp_path / "out")
    assert panel.recover.source.value is None and card.run.number == 3


def test_export_offers_the_newest_run_and_plain_names(
    viewer, panel, load, press, switch, jhbl_command, tmp_path
):
    np.save(tmp_path / "a.npy", noisy(moving_square()))
    load(tmp_path / "a.npy")
    press(panel.recover)
    press(panel.recover)
    export = panel.export
    assert export.run.native.itemText(0) == export.run.current_choice == "#2 a, joint"
    export.folder.value = tmp_path / "viewer"
    press(export)
    jhbl_command("run", tmp_path / "a.npy", "-o", tmp_path / "shell")
    folders = [tmp_path / "viewer", tmp_path / "shell"]
    ours, theirs = ({path.name for path in folder.iterdir()} for folder in folders)
    assert ours == theirs
    ours, theirs = (json.loads((folder / "run.json").read_text()) for folder in folders)
    assert all(
        ours[key] == theirs[key] for key in ("inputs", "reading", "settings", "input_sha256")
    )

    edges, result = switch("edges"), panel.recover.card.run.result
    edges.colormap, edges.contrast_limits, edges.gamma = "magma", (0, 0.5), 1
    export.folder.value = tmp_path
    for kind in ("png", "tiff", "sheet"):
        export.kind.value = kind
        assert press(export).startswith("Wrote")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "edges.tif"), result.edges)
    displayed = 255 * colormaps["magma"](result.edges[2] / 0.5)[..., :3]
    np.testing.assert_allclose(Image.open(tmp_path / "edges_002.png"), displayed, atol=4)
    marked = np.asarray(Image.open(tmp_path / "change_002.png")).any(axis=-1)
    np.testing.assert_array_equal(marked, result.change_mask[2])
    assert "exists already" in press(export)


def test_load_lets_the_user_correct_what_was_assumed(viewer, panel, load, press, tmp_path):
    path = tmp_path / f"{'S1A' * 40}.npz"
    np.savez(path, one=moving_square(), two=moving_square(5))
    assert "more than one variable" in load(path)
    message = panel.load.message
    assert path.name in message.value and message.document().idealWidth() <= message.width()
    controls = panel.load.form.controls
    assert panel.load.form.fold.isExpanded()
    controls["variable"].value = "two"
    assert "5 frames" in press(panel.load)
    assert controls["axes"].native.placeholderText() == "Automatic: tyx"
    controls["axes"].value = "ytx"
    press(panel.load)
    assert [layer.data.shape for layer in viewer.layers] == [(40, 5, 48)]
    panel.load.path.native.textEdited.emit("another file")
    assert not controls["axes"].value, "a correction belongs to its file"


def test_spokes_show_their_trajectory_and_gridded_images(viewer, panel, press, visible):
    viewer.add_image(moving_square(3, 48, 48), name="a", rgb=False)
    controls = panel.simulate.form.controls
    assert controls["readouts"].native.isHidden()
    controls["pattern"].value, controls["readouts"].value = "spokes", "20"
    assert "20 spokes" in press(panel.simulate)
    assert visible() == ["a gridded"]
    assert panel.recover.source.current_choice == "a trajectory"
    panel.recover.tool.native.click()
    assert visible() == ["a trajectory"]
    press(panel.recover)
    assert visible() == ["#1 a reconstruction", "#1 a change"]


def test_compare_and_plot_signals(viewer, panel, card, load, press, visible, qtbot, tmp_path):
    load("sample:example1")
    press(panel.simulate)
    for name, box in panel.compare.methods.items():
        box.value = name in ("refined", "fixed-beta")
    press(panel.compare)
    rows = ["images", "edges", "log10 error"]
    assert visible() == [f"#1 example1 {row}" for row in (*rows, "names")]
    assert list(viewer.layers[-1].text.values) == ["truth", "refined", "fixed-beta", *rows, ""]
    panel.compare.save(tmp_path / "scores.csv")
    saved = list(csv.DictReader((tmp_path / "scores.csv").read_text("utf-8-sig").splitlines()))
    table = panel.compare.table
    assert float(table.data[0, 0]) == pytest.approx(float(saved[0]["PSNR (dB)"]), abs=0.06)
    assert all(table.native.horizontalHeaderItem(column).toolTip() for column in range(5))

    plot = open_plot(viewer)
    viewer.dims.set_current_step(0, 3)
    qtbot.waitUntil(lambda: [x.get_title().get_text() for x in plot.figure.legends] == ["frame 3"])
    jumps = {line.get_label(): line.get_ydata() for line in plot.figure.axes[1].lines}
    assert set(jumps) == {"y", "truth", "#1 refined", "#1 fixed-beta"}
    np.testing.assert_allclose(jumps["#1 refined"], jumps["truth"], atol=0.3)
    plot.mode.value = "convergence"
    qtbot.waitUntil(lambda: len(plot.figure.axes) == 1)
    assert plot.figure.axes[0].lines[0].get_ydata()[-1] < 1e-4

    card.choice.native.setCurrentIndex(1)
    card.choice.native.activated.emit(1)
    assert visible() == [
        f"#1 example1 {x} (fixed-beta)" for x in ("reconstruction", "edges", "change")
    ]


def test_a_run_after_a_comparison_fills_the_canvas(viewer, panel, press):
    viewer.add_image(noisy(moving_square()), rgb=False)
    for name, box in panel.compare.methods.items():
        box.value = name in ("joint", "cf")
    press(panel.compare)
    assert viewer.layers[1].data.shape[-1] > 3 * 48
    press(panel.recover)
    assert is_fitted(viewer)


def test_bad_input_gets_one_message_and_no_layers(viewer, panel, press):
    for widget in (panel.load, panel.simulate, panel.recover, panel.compare, panel.export):
        assert "no image layer" in (message := press(widget)) or message.startswith("Choose")
    layer = viewer.add_image(np.full((3, 8, 8), np.nan), contrast_limits=(0, 1), rgb=False)
    assert "NaN" in press(panel.simulate)
    panel.simulate.form.controls["snr_db"].value = "loud"
    assert "must be a number from -40 to 200" in press(panel.simulate)
    viewer.layers.remove(layer)
    viewer.add_image(np.ones((2, 3, 2, 8, 8)), rgb=False)
    assert "only frames and slices" in press(panel.recover)
    assert len(viewer.layers) == 1
