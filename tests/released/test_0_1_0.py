"""A program written for release 0.1.0, on the files in the folder of that name."""

import json
from pathlib import Path

import numpy as np
import pytest

import napari_jhbl as jhbl

RELEASE = Path(__file__).with_name("0.1.0")
NAMES = "ImageSequence InputError Measurements Result read recover sample simulate"
METHODS = ("joint", "refined", "learned-beta", "fixed-beta", "cf", "sbl", "l1", "tv")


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


def test_its_measurements_open_whole():
    path = RELEASE / "sim" / "measurements.npz"
    data = jhbl.read(path)
    with np.load(path) as stored:
        for name in ("kspace", "mask", "truth"):
            np.testing.assert_array_equal(getattr(data, name), stored[name])
        about = json.loads(str(stored["jhbl"]))
    assert (data.sigma, data.real, data.periodic) == (about["sigma"], True, False)


def test_its_measurements_can_still_be_corrected():
    path = RELEASE / "sim" / "measurements.npz"
    saved, shifted = jhbl.read(path), jhbl.read(path, half_shift="rows")
    signs = (-1.0) ** np.arange(saved.shape[1])[:, None]
    np.testing.assert_allclose(shifted.kspace, saved.kspace * signs, atol=1e-4)
    assert shifted.sigma == saved.sigma
