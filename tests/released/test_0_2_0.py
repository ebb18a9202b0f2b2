"""A program written for release 0.2.0, on the files in the folder of that name."""

import csv
import json
from pathlib import Path

import nibabel
import numpy as np
import pytest

import napari_jhbl as jhbl

RELEASE = Path(__file__).with_name("0.2.0")


def test_it_finds_when_and_how_a_field_changed():
    dates = jhbl.read(RELEASE / "dates", channel=0, no_data=0, order="date")
    result = jhbl.recover(dates, sar_values="intensity", sensitivity=0.9, smallest_change=3)
    field, beside = (slice(10, 20),) * 2, (slice(0, 3), slice(None))
    assert result.change_mask.dtype == bool and result.change_mask[2][field].all()
    assert (result.change_direction[2][field] == -1).all()
    for name, value in (("first_change", 2), ("last_change", 2), ("change_count", 1)):
        values = getattr(result, name)
        assert (values[field] == value).all() and not values[beside].any()
    assert result.automatic["noise"] == "speckle"
    assert result.geometry.dates == ("2023-03-01", "2023-03-05", "2023-03-09")
    assert (result.geometry.pixel_size, result.geometry.unit) == ((20, 20), "m")
    assert all(isinstance(note, str) for note in (*dates.notes, *result.notes))


def test_its_spokes_open_whole_and_are_recovered():
    path = RELEASE / "sim" / "measurements.npz"
    saved = jhbl.read(path)
    with np.load(path) as stored:
        for name in ("kspace", "mask", "trajectory", "truth"):
            np.testing.assert_array_equal(getattr(saved, name), stored[name])
        assert saved.readout == json.loads(str(stored["jhbl"]))["readout"]
    placed = {name: getattr(saved, name) for name in ("trajectory", "image_shape", "readout")}
    result = jhbl.recover(jhbl.Measurements(saved.kspace, **placed))
    assert np.std(result.reconstruction - saved.truth) < 0.15


def test_plain_images_get_a_noise_map_and_error_bars(rng):
    truth = jhbl.read(RELEASE / "sim" / "measurements.npz").truth
    result = jhbl.recover(truth + rng.normal(0, 0.04, truth.shape), align=False)
    assert np.median(result.noise_map) == pytest.approx(0.04, rel=0.25)
    assert result.uncertainty.shape == truth.shape and 0 < np.median(result.uncertainty) < 0.04


def test_echoes_are_simulated_and_refocused():
    scene = np.abs(jhbl.read(RELEASE / "sim" / "measurements.npz").truth) + 0.1
    result = jhbl.recover(jhbl.simulate(scene, echoes=True, seed=3), noise="speckle")
    assert np.corrcoef(result.reconstruction.ravel(), scene.ravel())[0, 1] > 0.7


def test_a_volume_gives_its_middle_slice_unless_told(tmp_path, rng):
    volumes = rng.normal(5, 1, (12, 10, 5, 2)).astype("f4")
    nibabel.save(nibabel.Nifti1Image(volumes, np.eye(4)), tmp_path / "head.nii")
    for chosen, index in ((None, 2), (4, 4)):
        images = jhbl.read(tmp_path / "head.nii", slice=chosen).images
        np.testing.assert_array_equal(images, volumes[:, :, index].T)


def test_the_table_of_regions_keeps_its_columns_and_rows(copy_of, jhbl_command):
    study = copy_of("0.2.0")
    assert (
        "input has changed" not in jhbl_command("run", study / "run/run.json", "-o", study / "b")[2]
    )
    old, new = (
        list(
            csv.DictReader(
                (study / name / "changed_regions.csv").read_text("utf-8-sig").split("\n")
            )
        )
        for name in ("run", "b")
    )
    assert len(new) == len(old) and list(new[0])[: len(old[0])] == list(old[0])
    for column in ("region", "frame", "date", "date before", "direction"):
        assert new[0][column] == old[0][column]
    assert float(new[0]["area (m²)"]) == pytest.approx(float(old[0]["area (m²)"]), rel=0.25)
