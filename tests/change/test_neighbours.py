import numpy as np
import pytest
from scipy import ndimage

from napari_jhbl.change.neighbours import grown, pooled


def test_pooling_is_a_small_filter_that_passes_over_no_data(rng):
    image = rng.normal(size=(7, 9))
    weights = np.outer([1, 3, 1], [1, 3, 1]) / 25
    expected = ndimage.correlate(image, weights, mode="nearest")
    np.testing.assert_allclose(pooled(image), expected, atol=1e-5)
    holed = np.where(image > 0.5, np.nan, 3.0)
    np.testing.assert_allclose(pooled(holed), holed, rtol=1e-5)


@pytest.mark.parametrize("space", [(30, 40), (1, 50), (6, 12, 12)])
def test_each_bit_grows_as_a_dilation_does(space, rng):
    allowed = rng.choice(np.uint8([0, 1, 1, 2, 2]), (2, *space))
    cores = allowed * (rng.random(allowed.shape) < 0.05)
    for frame in range(2):
        reached = grown(cores[frame], allowed[frame], 4)
        for bit in (1, 2):
            expected = ndimage.binary_dilation(cores[frame] == bit, None, 4, allowed[frame] == bit)
            np.testing.assert_array_equal(reached == bit, expected)
