import heads
import numpy as np
import pytest
from heads import grid, scanned

from napari_jhbl.model.progress import finish
from napari_jhbl.registration.brightness import matched
from napari_jhbl.registration.scan import Scan

POINTS = heads.points_of(*grid())
FIRST = Scan(scanned(*grid()), grid()[0])
BODY = FIRST.values > 0.3


@pytest.mark.parametrize(("radius", "contrast"), [(8, 0.3), (35, 0.3), (35, -0.3), (30, 0.08)])
def test_gain_shading_and_contrast_go_and_a_lesion_stays(radius, contrast):
    lesion = np.linalg.norm(POINTS - (18, 25, 5), axis=-1) < radius
    x, y, z = np.moveaxis(POINTS / 80, -1, 0)
    shading = 1 + 0.15 * y - 0.1 * x**2 + 0.08 * x * z
    later = 1.7 * shading * np.abs(scanned(*grid(), seed=1) + contrast * lesion) ** 1.1
    match = finish(matched(later.astype("f4"), FIRST))
    change = match.values - FIRST.values
    assert change[lesion].mean() == pytest.approx(contrast, rel=0.15)
    assert change[BODY & ~lesion].std() < 0.018  # the noise alone gives 0.014
    assert match.gain == pytest.approx(1.6, rel=0.07)


def test_no_data_and_zeroed_air_stay_so():
    later = np.where(BODY, 2 * FIRST.values, 0)
    later[:10] = np.nan
    values = finish(matched(later, FIRST)).values
    np.testing.assert_array_equal(np.isnan(values), np.isnan(later))
    np.testing.assert_array_equal(values == 0, later == 0)
