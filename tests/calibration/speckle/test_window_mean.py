import numpy as np
import pytest
from scipy import ndimage

from napari_jhbl.calibration.speckle.window_mean import window_mean


@pytest.mark.parametrize("shape", [(40, 57), (1, 30), (7, 3)])
@pytest.mark.parametrize("side", [1, 5, 25])
def test_it_equals_scipys_filter_even_where_the_window_is_larger_than_the_image(shape, side):
    image = np.random.default_rng(0).exponential(size=shape[::-1]).astype(np.float32).T
    expected = ndimage.uniform_filter(image, side)
    np.testing.assert_allclose(window_mean(image, side), expected, rtol=1e-6)
