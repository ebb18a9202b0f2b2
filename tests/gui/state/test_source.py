"""A run takes what the user sees: the selected layer, with its edits, region and slices."""

import json

import nibabel
import numpy as np
import pytest
from scenes import kspace_of, moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.camera import is_fitted
from napari_jhbl.gui.canvas.input_layers import input_layers
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.colours import BRIGHTER

IMAGES = noisy(moving_square())


def test_erased_samples_are_left_out_until_restored(
    viewer, panel, card, press, switch, visible, qtbot
):
    viewer.add_image(moving_square(), name="a", rgb=False)
    press(panel.simulate)
    data = viewer.layers["a k-space"].metadata["jhbl"].data
    panel.recover.tool.native.click()
    mask = viewer.layers.selection.active
    assert (mask.name, mask.mode, visible()) == ("a mask", "erase", ["a k-space", "a mask"])
    mask.paint((1, 20, 32), 0)
    kept = mask.data.astype(bool)
    mask.data[~data.mask] = 1
    press(panel.recover)
    expected = jhbl.recover(jhbl.Measurements(data.kspace, kept, real=True, periodic=False))
    np.testing.assert_array_equal(card.run.result.reconstruction, expected.reconstruction)
    notes = card.notes.toPlainText()
    assert f"{data.mask.sum() - kept.sum()} samples erased" in notes and "never measured" in notes
    erased = f"{data.mask.sum() - kept.sum()} samples erased"
    for name, box in panel.compare.methods.items():
        box.value = name == "cf"
    given, before = switch("input").data, viewer.layers["a zero-filled"].data
    assert [np.array_equal(*pair) for pair in zip(given, before, strict=True)] == [1, 0, 1, 1]

    assert erased in press(panel.compare)
    qtbot.waitUntil(lambda: panel.compare.edits.label.value.startswith(erased))
    panel.compare.edits.label.native.linkActivated.emit("")
    np.testing.assert_array_equal(mask.data, data.mask)
    qtbot.waitUntil(lambda: not panel.recover.edits.label.value)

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
    assert card.run.result.reconstruction[:, :8].min() > 4
    panel.export.folder.value = tmp_path / "out"
    press(panel.export)
    (cited,) = json.loads((tmp_path / "out" / "run.json").read_text())["inputs"]
    np.testing.assert_array_equal(np.load(tmp_path / "out" / cited), viewer.layers["a"].data)


def test_a_rectangle_limits_the_run(viewer, panel, card, press, visible, qtbot):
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
    qtbot.waitUntil(lambda: "crops" in panel.recover.edits.label.value)
    panel.recover.edits.undo()
    press(panel.recover)
    assert card.run.result.edges.shape == IMAGES.shape


def test_a_volume_is_recovered_as_one_and_seen_from_all_sides(
    viewer, panel, card, load, wait, press, switch, notices, pixels_of, tmp_path
):
    volume = np.stack([noisy(moving_square(), seed=z) for z in range(3)], axis=1)
    nibabel.Nifti1Image(volume.T, np.diag([0.5, 0.5, 4, 1])).to_filename(tmp_path / "v.nii")
    load(tmp_path / "v.nii")
    assert panel.load.all_slices.text == "All 3 slices"
    panel.load.all_slices.value = True
    wait(panel.load)
    press(panel.recover)
    given, found = viewer.layers["v"], viewer.layers["#1 v reconstruction"]
    assert viewer.dims.nsteps[:2] == (4, 3) and viewer.dims.axis_labels[:2] == ("time", "slice")
    assert found.scale.tolist() == given.scale.tolist() == [1, 4, 0.5, 0.5]
    expected = jhbl.recover(jhbl.read(tmp_path / "v.nii", slice="all"))
    np.testing.assert_array_equal(found.data, expected.reconstruction)
    assert card.run.geometry == expected.geometry and "volume (mm³)" in card.run.events

    assert [x.text() for x in card.sides.buttons] == ["Axial", "Coronal", "Sagittal", "3-D"]
    for button, axes in zip(card.sides.buttons[1:], ((1, 3), (1, 2), (1, 2, 3)), strict=True):
        button.click()
        assert viewer.dims.displayed == axes and is_fitted(viewer)
    assert pixels_of(BRIGHTER, within=0.25) > 1000 and not notices
    card.sides.buttons[0].click()
    assert switch("first_change").data.shape == (3, 40, 48)

    panel.export.folder.value = tmp_path / "out"
    press(panel.export)
    viewer.dims.set_current_step(1, 2)
    panel.recover.all_slices.value = False
    press(panel.recover)
    one, alone = viewer.layers["#2 v reconstruction"], jhbl.read(tmp_path / "v.nii", slice=2)
    np.testing.assert_array_equal(one.data[:, 0], jhbl.recover(alone).reconstruction)
    assert one.translate.tolist() == [0, 8, 0, 0]
    assert card.run.geometry.affine == alone.geometry.affine
    load(tmp_path / "out")
    np.testing.assert_array_equal(viewer.layers["#3 v reconstruction"].data, found.data)
    card.sides.buttons[1].click()
    load("sample:brain")
    assert viewer.dims.nsteps[:2] == (1, 6) and viewer.dims.displayed == (2, 3)
    assert 0.9 < 128 * viewer.scene.camera.zoom / min(viewer.canvas.size) < 1


def test_k_space_of_a_volume_and_other_polarisations_reach_the_recovery(
    viewer, panel, card, press, switch, captions
):
    slices = [jhbl.Measurements(kspace_of(IMAGES[:2] * np.exp(1j * z))) for z in (0.5, 1)]
    layer_list.start_clean(viewer, input_layers(MeasuredVolume(slices), "k"))
    viewer.layers["k mask"].data[1, 1, :3] = 0
    press(panel.recover)
    assert [int((~part.mask).sum()) for part in card.run.data.slices] == [0, 3 * 48]
    bright = moving_square()[0] > 0.9 * moving_square().max()
    assert np.median(switch("phase").data[0, :, bright], axis=0) == pytest.approx([0.5, 1], abs=0.1)

    speckle = np.random.default_rng(0).gamma(8, 1 / 8, (2, *IMAGES.shape))
    vv, vh = np.sqrt(speckle * (1 + np.stack([0 * IMAGES, 9 * moving_square()])))
    geometry = Geometry(tracks=("15", "88") * 2, channel="VV")
    data = jhbl.ImageSequence(vv, noise="speckle", other_channels={"VH": vh}, geometry=geometry)
    layer_list.start_clean(viewer, input_layers(data, "s"))
    np.testing.assert_array_equal(viewer.layers["s VH"].data, vh)
    press(panel.recover)
    expected = jhbl.recover(data)
    assert expected.change_mask.any() and card.run.geometry.tracks == geometry.tracks
    np.testing.assert_array_equal(card.run.result.change_mask, expected.change_mask)
    assert captions()[0] == "#2 s reconstruction  ·  VV\nframe 0  ·  track 15"
    np.testing.assert_array_equal(switch("channel VH").data, expected.other_channels["VH"])


def test_new_data_start_clean_and_keep_layers_and_taste(
    viewer, panel, load, visible, notices, qtbot
):
    recover = panel.recover
    load("sample:town")
    recover.form.controls["noise"].value, recover.form.controls["smoothness"].value = "speckle", 2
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
    settings = recover.form.values()
    assert (settings.noise, settings.smoothness) == ("auto", 2), "the noise was the other data's"

    viewer.reset_view()
    assert is_fitted(viewer), "Home leaves out the hidden town, which is 23 times as wide"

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
