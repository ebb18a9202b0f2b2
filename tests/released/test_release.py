"""What release 0.1.0 offered, and the files that it wrote, in the folder of that name."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import napari_jhbl as jhbl

RELEASE = Path(__file__).with_name("0.1.0")
NAMES = "ImageSequence InputError Measurements Result read recover sample simulate"
METHODS = ("joint", "refined", "learned-beta", "fixed-beta", "cf", "sbl", "l1", "tv")
FLAGS = json.loads((RELEASE / "flags.json").read_text())


@pytest.fixture
def study(tmp_path):
    """A copy of the files. Their records say FOLDER for the place where they lie."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    for record in tmp_path.rglob("run.json"):
        record.write_text(record.read_text().replace("FOLDER", tmp_path.as_posix()))
    return tmp_path


def test_its_names_are_public():
    assert set(NAMES.split()) <= set(jhbl.__all__)


@pytest.mark.parametrize("method", METHODS)
def test_a_program_written_for_it_runs(method):
    truth = jhbl.read(RELEASE / "images.npy", content="images", axes="tyx", size_limit_gb=1).images
    sequence = jhbl.ImageSequence(truth, noise="gaussian", notes=["A note."])
    made = jhbl.simulate(sequence, snr_db=12, pattern="rows", band_width=3, seed=2)
    data = jhbl.Measurements(
        made.kspace, made.mask, real=True, periodic=False, sigma=made.sigma, truth=truth
    )
    result = jhbl.recover(data, method, noise="gaussian", smoothness=1.2, border="open")
    assert np.std(result.reconstruction - truth) < 0.15
    assert result.edges.shape == result.change.shape == result.change_mask.shape == data.shape
    assert (result.q.shape, result.jumps.shape) == (truth.shape[1:], (2, *truth.shape))
    for detail in (result.precision, result.weights, result.deviation):
        assert detail is None or detail.shape == result.jumps.shape
    assert result.noise_level == pytest.approx(made.sigma, rel=0.1)
    assert result.settings.method == method
    assert method in result.summary()


@pytest.mark.parametrize("command", FLAGS)
def test_its_flags_are_offered(command, jhbl_command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    code, printed, _ = jhbl_command(command, "--help")
    assert code == 0
    assert set(FLAGS[command]) <= set(printed.replace(",", " ").split())


def test_its_measurements_open_whole():
    path = RELEASE / "sim" / "measurements.npz"
    data = jhbl.read(path)
    with np.load(path) as stored:
        for name in ("kspace", "mask", "truth"):
            np.testing.assert_array_equal(getattr(data, name), stored[name])
        about = json.loads(str(stored["jhbl"]))
    assert (data.sigma, data.real, data.periodic) == (about["sigma"], True, False)


def test_its_maps_open_whole():
    for path in (RELEASE / "run").glob("*.tif"):
        np.testing.assert_array_equal(jhbl.read(path).images.squeeze(), tifffile.imread(path))
    for path in (RELEASE / "scene.zarr").glob("*.ome.zarr"):
        stored = zarr.open_array(path / "0", mode="r")
        np.testing.assert_array_equal(jhbl.read(path).images.squeeze(), stored[...])


@pytest.mark.parametrize(("command", "folder"), [("run", "run"), ("tiles", "scene.zarr")])
def test_its_runs_repeat_with_a_word_on_the_defaults(command, folder, study, jhbl_command):
    code, printed, warned = jhbl_command(command, study / folder / "run.json", "-o", study / "new")
    assert code == 0
    assert "defaults may have changed" in " ".join((printed + warned).split()).lower()
    old, new = (json.loads((study / name / "run.json").read_text()) for name in (folder, "new"))
    assert old["settings"].items() <= new["settings"].items()


def test_its_measurements_can_still_be_corrected():
    path = RELEASE / "sim" / "measurements.npz"
    saved, shifted = jhbl.read(path), jhbl.read(path, half_shift="rows")
    signs = (-1.0) ** np.arange(saved.shape[1])[:, None]
    np.testing.assert_allclose(shifted.kspace, saved.kspace * signs, atol=1e-4)
    assert shifted.sigma == saved.sigma
