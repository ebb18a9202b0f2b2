import numpy as np
import pytest

import napari_jhbl as jhbl
from napari_jhbl.model.data import masked
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.simulation import Simulation

KSPACE = np.ones((3, 8, 10), complex)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones(8),), "must be \\(frames, n\\)"),
        ((np.ones((0, 8, 8)),), "no frames"),
        ((np.ones((8, 8, 3)),), "each side needs"),
        ((KSPACE, np.ones((3, 10, 8))), r"mask has shape \(3, 10, 8\).*\(3, 8, 10\)"),
        ((KSPACE, np.linspace(0, 1, 10)[None]), "only 0"),
        ((0 * KSPACE,), "Nothing is measured"),
        ((KSPACE * [[[1]], [[np.nan]], [[1]]],), "NaN.*frame 1"),
        (("scan.npz",), "array of numbers"),
        (([np.ones((8, 8)), np.ones((8, 9))],), "differ in size"),
    ],
)
def test_bad_measurements_name_the_cause(arguments, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        jhbl.Measurements(*arguments)


def test_mask_defaults_to_what_any_coil_measured():
    kspace = np.zeros((2, 3, 8, 8), complex)
    kspace[0, 1, 4] = kspace[1, 2, 5] = 1
    assert np.argwhere(jhbl.Measurements(kspace).mask[..., 0]).tolist() == [[0, 4], [1, 5]]


def test_what_is_unmeasured_is_ignored_even_if_nan():
    mask = np.eye(8, 10, dtype=bool)
    data = jhbl.Measurements(np.where(mask, KSPACE, np.nan), mask)
    np.testing.assert_array_equal(data.kspace, KSPACE * mask)


@pytest.mark.parametrize(
    ("group", "values", "cause"),
    [
        (Settings, {"smoothness": 9}, "smoothness.*from 0.25 to 4, not 9"),
        (Settings, {"change_threshold": np.nan}, "change_threshold"),
        (Settings, {"smothness": 1}, "Did you mean: smoothness"),
        (Settings, {"noise": "pink"}, "one of auto, gaussian, speckle"),
        (Simulation, {"snr_db": 1, "sigma": 1}, "not both"),
        (Reading, {"slice": "x"}, "whole number"),
    ],
)
def test_bad_settings_name_the_cause(group, values, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        group(**values)


POINTS = np.random.default_rng(0).uniform(-8, 8, (50, 2))


def test_a_trajectory_without_time_holds_for_all_frames_and_sets_the_size():
    data = jhbl.Measurements(np.ones((3, 2, 50)), trajectory=POINTS)
    assert (data.shape, data.coils, data.mask.shape) == ((3, 16, 16), 2, (3, 50))
    np.testing.assert_allclose(data.trajectory, [POINTS] * 3, rtol=1e-6)
    assert "16×16" in data.notes[0]


def test_masked_samples_need_no_position():
    points = np.where(np.arange(50)[:, None] < 40, POINTS, np.nan)
    data = jhbl.Measurements(np.ones((3, 50)), np.arange(50) < 40, trajectory=points)
    assert not data.trajectory[:, 40:].any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"trajectory": POINTS.T}, r"shape \(2, 50\).*\(3, 50, 2\)"),
        ({"trajectory": POINTS * [1, np.nan]}, "NaN"),
        ({"trajectory": POINTS + 0j}, "complex"),
        ({"trajectory": POINTS, "image_shape": (16, 10)}, "along x, beyond the band"),
        ({"trajectory": POINTS / 16, "image_shape": (16, 16)}, "cycles per pixel"),
        ({"trajectory": POINTS, "image_shape": 16}, "two whole numbers"),
        ({"trajectory": POINTS, "readout": 7}, "whole readouts"),
        ({"trajectory": POINTS, "reference": np.ones((1, 16, 16))}, "reference scan"),
        ({"image_shape": (16, 16)}, "needs a trajectory"),
    ],
)
def test_a_bad_trajectory_is_named(arguments, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        jhbl.Measurements(np.ones((3, 50)), **arguments)


def test_masking_drops_samples_and_keeps_the_rest():
    data = jhbl.simulate(np.ones((2, 16, 16)), pattern="rows")
    fewer = masked(data, np.tri(16))
    assert (fewer.mask == data.mask & np.tri(16, dtype=bool)).all()
    assert (fewer.kspace == data.kspace * fewer.mask).all()
    assert (fewer.sigma, fewer.periodic) == (data.sigma, False)
