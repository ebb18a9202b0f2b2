"""A run takes what the user sees: the selected layer, with its edits, region and slices."""

import json

import nibabel
import numpy as np
import pytest
from scenes import moving_square, noisy

import napari_jhbl as jhbl

IMAGES = noisy(moving_square())


def test_erased_samples_are_left_out(viewer, panel, card, press, switch, visible):
    viewer.add_image(moving_square(), name="a", rgb=False)
    press(panel.simulate)
    data = viewer.layers["a k-space"].metadata["jhbl"].inputs[0]
    panel.recover.tool.native.click()
    mask = viewer.layers.selection.active
    assert (mask.name, mask.mode, visible()) == ("a mask", "erase", ["a k-space", "a mask"])
    mask.paint((1, 20, 32), 0)
    kept = mask.data.astype(bool)
    mask.data[~data.mask] = 1
    press(panel.recover)
    expected = jhbl.recover(jhbl.Measurements(data.kspace, kept, real=True, periodic=False))
    np.testing.assert_array_equal(card.run.results[0].reconstruction, expected.reconstruction)
    notes = card.notes.toPlainText()
    assert f"{data.mask.sum() - kept.sum()} samples erased" in notes and "never measured" in notes
    given, before = switch("input").data, viewer.layers["a zero-filled"].data
    assert [np.array_equal(*pair) for pair in zip(given, before, strict=True)] == [1, 0, 1, 1]

    kspace = viewer.layers["a k-space"]
    with pytest.raises(ValueError, match="read-only"):
        kspace.data[0] = 0
    kspace.data = kspace.data * 2
    assert "only pictures the samples" in press(panel.recover)


def test_edited_images_are_used_and_exported_with_the_result(
    viewer, panel, card, load, press, tmp_path
):
    np.save(tmp_path / "a.npy", IMAGES)
    load(tmp_path / "a.npy")
    viewer.layers["a"].data[:, :10] += 5
    press(panel.recover)
    assert card.run.results[0].reconstruction[:, :8].min() > 4
    panel.export.folder.value = tmp_path / "out"
    press(panel.export)
    (cited,) = json.loads((tmp_path / "out" / "run.json").read_text())["inputs"]
    np.testing.assert_array_equal(np.load(tmp_path / "out" / cited), viewer.layers["a"].data)


def test_a_rectangle_limits_the_run(viewer, panel, card, press, visible):
    source = viewer.add_image(IMAGES, name="a", rgb=False, scale=(1, 2, 3), translate=(0, 50, -7))
    panel.recover.tool.native.click()
    shapes = viewer.layers.selection.active
    corners = [source.data_to_world((0, *corner))[1:] for corner in ((7.6, 9.6), (31.3, 60))]
    shapes.add_rectangles([[shapes.world_to_data(corner) for corner in corners]])
    press(panel.recover)
    part = viewer.layers["#1 a reconstruction"]
    np.testing.assert_array_equal(part.data, jhbl.recover(IMAGES[:, 8:32, 10:]).reconstruction)
    np.testing.assert_allclose(part.data_to_world((1, 0, 0)), source.data_to_world((1, 8, 10)))
    assert "rows 8 to 31 and columns 10 to 47" in card.notes.toPlainText() and "a" in visible()
    shapes.visible = False
    press(panel.recover)
    assert card.run.results[0].edges.shape == IMAGES.shape


def test_a_volume_runs_on_all_its_slices(viewer, panel, card, load, wait, press, switch, tmp_path):
    volume = np.stack([(z + 1) * noisy(moving_square(), seed=z) for z in range(3)], axis=1)
    nibabel.Nifti1Image(volume.T, np.diag([0.5, 0.5, 4, 1])).to_filename(tmp_path / "v.nii")
    load(tmp_path / "v.nii")
    assert panel.load.all_slices.text == "All 3 slices"
    panel.load.all_slices.value = True
    assert "All 3 slices were read" in wait(panel.load)
    press(panel.recover)
    given, found = viewer.layers["v"], viewer.layers["#1 v reconstruction"]
    assert viewer.dims.nsteps[:2] == (4, 3) and viewer.dims.axis_labels[:2] == ("time", "slice")
    assert found.scale.tolist() == given.scale.tolist() == [1, 4, 0.5, 0.5]
    for z in range(3):
        alone = jhbl.read(tmp_path / "v.nii", slice=z)
        np.testing.assert_array_equal(given.data[:, z], alone.images)
        np.testing.assert_array_equal(found.data[:, z], jhbl.recover(alone).reconstruction)
    assert switch("first_change").data.shape == (3, 40, 48)
    last = next(i for i in range(99) if card.table.rows.region(i)["slice"] == 2)
    card.table.selectRow(last)
    assert viewer.dims.current_step[1] == 2

    panel.export.folder.value = tmp_path / "out"
    press(panel.export)
    panel.recover.all_slices.value = False
    press(panel.recover)
    one = viewer.layers["#2 v reconstruction"]
    np.testing.assert_array_equal(one.data, found.data[:, 2:])
    assert one.translate.tolist() == [0, 8, 0, 0]
    load(tmp_path / "out")
    np.testing.assert_array_equal(viewer.layers["#3 v reconstruction"].data, found.data)
    load("sample:brain")
    assert viewer.dims.nsteps[:2] == (1, 6)
    assert 0.9 < 128 * viewer.scene.camera.zoom / min(viewer.canvas.size) < 1


def test_new_data_start_clean_and_keep_layers_and_settings(
    viewer, panel, load, visible, notices, qtbot
):
    recover = panel.recover
    recover.form.controls["noise"].value, recover.form.controls["smoothness"].value = "gaussian", 2
    load("sample:town")
    viewer.dims.set_current_step(0, 15)
    recover.tool.native.click()
    load("sample:example1")
    plot = viewer.window.dock_widgets["Plot (JHBL)"]
    qtbot.waitUntil(plot.native.isVisible)
    load("sample:brain")
    viewer.screenshot(flash=False)  # napari checks the units when it draws
    assert (viewer.dims.nsteps[0], viewer.dims.current_step[0]) == (6, 0)
    assert not notices and not plot.native.isVisible()
    assert visible() == ["brain"] and len(viewer.layers) == 4
    assert recover.form.values().noise == "gaussian" and recover.form.values().smoothness == 2

    town = viewer.layers["town"]
    town.visible, viewer.layers["brain"].visible, viewer.layers.selection.active = True, False, town
    assert viewer.dims.nsteps[0] == 21 and str(town.units[-1]) == "meter"
    assert recover.source.value is panel.simulate.source.value is panel.compare.source.value is town


def test_beside_a_users_layer_a_sequence_keeps_its_pixel_size(
    viewer, panel, card, load, press, notices
):
    viewer.add_image(IMAGES, name="mine", rgb=False)
    load("sample:town")
    press(panel.recover)
    assert not notices and not viewer.layers["mine"].visible
    assert (card.run.geometry.pixel_size, card.run.geometry.unit) == ((30, 30), "m")
    assert len(card.run.geometry.dates) == 21
    town = viewer.layers["town"]
    town.data = town.data[18:]
    press(panel.recover)
    assert card.run.geometry.dates is None, "the dates would be those of other frames"
