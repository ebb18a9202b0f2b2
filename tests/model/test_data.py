import numpy as np
import pytest

import napari_jhbl as jhbl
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
