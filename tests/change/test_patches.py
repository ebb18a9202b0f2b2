import numpy as np
import pytest
from scipy import ndimage

from napari_jhbl.change.patches import JOINED, patches


@pytest.mark.parametrize("space", [(40, 50), (1, 80), (6, 14, 14)])
@pytest.mark.parametrize(("lowest", "skirt"), [(0, 0), (0.2, 0), (0, 0.4)])
def test_each_sign_grows_as_a_bounded_dilation_does(space, lowest, skirt, rng):
    heights = ndimage.gaussian_filter(rng.normal(size=(2, *space)), 2, axes=(-2, -1))
    heights = (heights / heights.std() * (rng.random(heights.shape) < 0.9)).astype("f4")
    cores, signs = rng.random(heights.shape) < 0.02, np.zeros(heights.shape, int)
    least = np.maximum(lowest, skirt * ndimage.maximum_filter(abs(heights), 3, axes=(-2, -1)))
    for frame, sign in np.ndindex(2, 2):
        room = (2 * sign - 1) * heights[frame] > least[frame]
        signs[frame][ndimage.binary_dilation(cores[frame] & room, None, JOINED, room)] = (
            2 * sign - 1
        )
    assert signs.any()
    np.testing.assert_array_equal(patches(heights, cores, lowest, skirt), signs)
