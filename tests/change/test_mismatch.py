import numpy as np
import pytest
from scenes import noisy
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry

HEAD = jhbl.sample("brain").images[0].astype(float)
DISTANCE = np.hypot(*(np.indices(HEAD.shape) - np.array([44, 48])[:, None, None]))


def changed(later, visits=True):
    geometry = Geometry(pixel_size=(1.7, 1.7), unit="mm", visits=visits)
    images = jhbl.ImageSequence(noisy(np.array([HEAD, later]), 0.01), geometry=geometry)
    return jhbl.recover(images).change_mask[1]


def test_edges_that_slip_are_no_change_between_visits():
    later = ndimage.shift(HEAD, (0.3, -0.3)) + 0.3 * (DISTANCE < 4)
    marked = changed(later)
    assert marked[DISTANCE < 4].mean() > 0.8
    assert marked[DISTANCE > 7].mean() < 0.001
    assert changed(later, visits=False)[DISTANCE > 7].mean() > 0.02


@pytest.mark.parametrize("radius", [5, 12, 28])
def test_a_large_lesion_does_not_hide_itself(radius):
    assert changed(HEAD + 0.35 * (radius > DISTANCE))[radius > DISTANCE].mean() > 0.7
