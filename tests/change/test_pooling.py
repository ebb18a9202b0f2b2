import numpy as np
from scipy import ndimage

from napari_jhbl.change.pooling import pooled


def test_pooling_is_a_small_filter_that_passes_over_no_data(rng):
    image = rng.normal(size=(7, 9))
    weights = np.outer([1, 3, 1], [1, 3, 1]) / 25
    expected = ndimage.correlate(image, weights, mode="nearest")
    np.testing.assert_allclose(pooled(image), expected, atol=1e-5)
    holed = np.where(image > 0.5, np.nan, 3.0)
    np.testing.assert_allclose(pooled(holed), holed, rtol=1e-5)
