import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import moving_square, noisy, rms, speckled

import napari_jhbl as jhbl
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import recovery
from napari_jhbl.runtime import memory
from napari_jhbl.solvers import METHODS

MAPS = ("edges", "change", "reconstruction")
IMAGES = noisy(moving_square())
both_kinds = pytest.mark.parametrize("method", ["joint", "refined"])


@pytest.mark.parametrize("method", METHODS)
@given(
    st.sampled_from([1, 2, 3, 23]), st.sampled_from([(), (4,), (13,), (18,)]), st.integers(4, 31)
)
def test_every_method_takes_any_shape(method, frames, rows, width):
    shape = (frames, *rows, width)
    truth = np.broadcast_to(1.0 + (np.arange(width) > width // 2), shape)
    result = jhbl.recover(jhbl.simulate(truth, snr_db=30), method, tolerance=1e-2)
    for values in (*(getattr(result, name) for name in MAPS), result.change_mask):
        assert values.shape == shape
        assert np.isfinite(values).all()
    assert result.q.shape == shape[1:]
    for values in (result.jumps, result.precision, result.weights, result.deviation):
        assert values is None or values.shape == (2,) * len(rows) + shape
    assert result.reconstruction.mean() == pytest.approx(truth.mean(), rel=0.1)


def test_maps_mean_what_they_say():
    result = jhbl.recover(jhbl.simulate(moving_square(), snr_db=20), "refined")
    jumps = result.jumps
    np.testing.assert_allclose(result.edges, np.hypot(*jumps), atol=1e-6)
    np.testing.assert_allclose(result.q, jumps.var(axis=1).sum(axis=0), atol=1e-6)
    np.testing.assert_allclose(result.change[2], jumps[:, 1:3].var(axis=1).sum(axis=0), atol=1e-6)
    np.testing.assert_array_equal(result.change[0], result.change[1])
    assert result.change_direction[1, 16, [13, 16, 21]].tolist() == [-1, 0, 1]


@both_kinds
@pytest.mark.parametrize("factor", [1e13, 1e-6])
def test_scaling_the_input_scales_the_result(method, factor):
    data = jhbl.simulate(moving_square(), snr_db=10)
    for plain, scaled in (
        (IMAGES, IMAGES * factor),
        (data, jhbl.Measurements(data.kspace * factor, data.mask, periodic=False)),
    ):
        expected, found = (jhbl.recover(x, method) for x in (plain, scaled))
        np.testing.assert_allclose(
            found.reconstruction / factor, expected.reconstruction, atol=2e-3
        )
        np.testing.assert_allclose(found.q / factor**2, expected.q, atol=2e-3)
        assert found.noise_level / factor == pytest.approx(expected.noise_level, rel=1e-3)


@both_kinds
@pytest.mark.parametrize("offset", [-3, 1e9])
def test_an_offset_changes_only_the_images(method, offset):
    expected, found = (jhbl.recover(x, method) for x in (IMAGES, IMAGES + offset))
    np.testing.assert_allclose(found.reconstruction - offset, expected.reconstruction, atol=2e-3)
    np.testing.assert_allclose(found.edges, expected.edges, atol=2e-3)


@pytest.mark.parametrize("dtype", [bool, "u1", "u2", "i2", ">u2", "f2"])
def test_the_type_of_the_numbers_does_not_matter(dtype):
    stored = (np.clip(IMAGES - 0.3, 0, 1) * 200).astype(dtype)
    expected = jhbl.recover(stored.astype(float)).reconstruction
    np.testing.assert_allclose(jhbl.recover(stored).reconstruction, expected, atol=1e-3)


@pytest.mark.parametrize("settings", [{}, {"method": "refined"}, {"noise": "speckle"}], ids=str)
def test_no_data_stays_and_spreads_nowhere(settings):
    truth = np.repeat(moving_square(1, 64, 64), 4, axis=0)
    images = speckled(truth, 16) if "noise" in settings else noisy(truth)
    images[:, :, :9] = images[1, 50:] = images[3, 20, 20] = np.nan
    result, missing = jhbl.recover(images, **settings), np.isnan(images)
    for name in MAPS:
        np.testing.assert_array_equal(np.isnan(getattr(result, name)), missing)
    np.testing.assert_array_equal(np.isnan(result.q), missing.all(axis=0))
    assert rms((result.reconstruction - truth)[:, :50, 9:11]) < 0.03
    assert result.change_mask.mean() < 0.005
    assert not result.change_mask[missing].any()


@pytest.mark.parametrize(
    "settings", [{}, {"method": "refined"}, {"method": "sbl"}, {"noise": "speckle"}], ids=str
)
@pytest.mark.parametrize("value", [0, 7.5])
def test_a_constant_image_has_no_edges(settings, value):
    result = jhbl.recover(np.full((3, 16, 16), value), **settings)
    np.testing.assert_allclose(result.reconstruction, value, atol=1e-3)
    assert result.edges.max() < 1e-4
    assert not result.change_mask.any()


@both_kinds
def test_clean_images_stay_as_they_are(method):
    truth = moving_square()
    np.testing.assert_allclose(jhbl.recover(truth, method).reconstruction, truth, atol=0.01)


@both_kinds
def test_one_frame_has_no_change_and_two_hundred_work(method):
    single = jhbl.recover(IMAGES[:1], method)
    assert not single.change.any()
    assert "only one frame" in single.notes[-1]
    truth = moving_square(200, 17, 19)
    assert rms(jhbl.recover(noisy(truth), method).reconstruction - truth) < 0.04


@both_kinds
def test_a_run_that_hits_its_limit_says_so(method):
    result = jhbl.recover(IMAGES, method, max_iterations=2)
    assert not result.converged
    assert "iteration limit" in result.notes[0]


def test_progress_rises_and_previews_approach_the_result():
    data = jhbl.simulate(moving_square() * 100, snr_db=5)
    steps = [(p.fraction, p.preview and p.preview()) for p in recovery(data, Settings())]
    fractions = [fraction for fraction, _ in steps]
    assert fractions == sorted(fractions)
    errors = [rms(preview - data.truth) for _, preview in steps if preview is not None]
    assert errors[-1] < 0.5 * errors[0]


def test_refusals(monkeypatch):
    with pytest.raises(jhbl.InputError, match="no method 'magic'"):
        jhbl.recover(IMAGES, "magic")
    with pytest.raises(jhbl.InputError, match="no data"):
        jhbl.recover(IMAGES * np.nan)
    monkeypatch.setattr(memory, "available_memory", lambda: 2 * 10**9)
    with pytest.raises(jhbl.InputError, match=r"GB of memory.*jhbl tiles"):
        jhbl.recover(np.broadcast_to(np.float32(1), (50, 20_000, 20_000)))


def test_a_result_pickles_with_its_lazy_maps():
    result = jhbl.recover(IMAGES, reconstruct=False)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.reconstruction is None
    np.testing.assert_array_equal(copy.deviation, result.deviation)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "from napari_jhbl import *; recover(simulate(sample('example1')), 'cf')",
            "qtpy napari magicgui PyQt5 PyQt6 napari_jhbl.uncertainty napari_jhbl.registration "
            "napari_jhbl.regions napari_jhbl.volumes.solving napari_jhbl.solvers.reflectivity",
        ),
        ("import napari_jhbl.cli", "numpy numba napari"),
    ],
)
def test_imports_stay_light(code, absent):
    script = f"{code}; import sys; print(sorted(set({absent.split()}) & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
