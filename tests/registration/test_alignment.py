from functools import cache

import heads
import numpy as np
import pytest
from heads import grid, pose, scanned

from napari_jhbl.model.progress import finish
from napari_jhbl.registration.alignment import Reference
from napari_jhbl.registration.fields import Polynomials
from napari_jhbl.registration.motion import Motion
from napari_jhbl.registration.resampling import resampled
from napari_jhbl.registration.scan import Scan


def scan(affine, sides, **known):
    return Scan(scanned(affine, sides, **known).T, affine[:, [2, 1, 0, 3]])


@cache
def reference():
    return finish(Reference.of(scan(*grid())))


def other_contrast(points):
    return heads.head(points) ** 2 * (1 + points[..., 1] / 300)


MOVED = pose((14, -9, 20), (35, -40, 30))
CASES = {
    "far away, in another contrast": (grid(turned=pose(shift=(30, -30, 25))), other_contrast),
    "thick sagittal slices": (grid((50, 50, 20), (4, 4, 8), MOVED @ pose((0, 90, 0))), heads.head),
    "a thin slab": (grid((44, 52, 7), (4, 4, 4), MOVED @ pose(shift=(0, 0, 25))), heads.head),
}


@pytest.mark.parametrize("name", CASES)
def test_a_known_motion_is_found(name):
    where, body = CASES[name]
    found = finish(reference().align(scan(*where, moved=MOVED, body=body, seed=1)))
    error = Motion(np.linalg.inv(MOVED) @ found.motion.rigid).longest_move(reference().scan)
    assert error < 1.2  # mm, with voxels of 4 to 8
    assert found.agreement > 0.85


def test_a_rescan_in_the_same_place_has_no_motion():
    assert finish(reference().align(scan(*grid(), seed=1), near=Motion.none(3))).motion.is_none


def test_resampling_gives_the_formulas_values_and_no_data_beyond_reach():
    fixed, moved = scan(*grid(), noise=0), pose((5, 3, -8), (4, -6, 3))
    slab = grid((60, 70, 20), (3, 3, 3))
    laid = finish(resampled(scan(*slab, moved=moved, noise=0), Motion(moved), fixed))
    height = heads.points_of(moved @ grid()[0], grid()[1])[..., 2].T
    assert np.isnan(laid[np.abs(height) > 29.3]).all()
    inside = (np.abs(height) < 25) & (fixed.values > 0.1)
    assert np.median(np.abs(laid - fixed.values)[inside]) < 0.01


def test_a_mirrored_copy_is_not_interpolated_and_keeps_its_holes(rng):
    values = rng.random((5, 8, 9)).astype("f4")
    values[2, 3, 4] = np.nan
    mirror = np.diag([1.0, 1, -1, 1])
    mirror[2, 3] = 8
    laid = resampled(Scan(values[..., ::-1], mirror), Motion.none(3), Scan(values, np.eye(4)))
    np.testing.assert_array_equal(finish(laid), values)


def test_a_field_is_the_same_on_the_grid_and_at_its_points(rng):
    terms = Polynomials.over(reference().scan, 3)
    weights, lines = rng.normal(size=len(terms.degrees)), [np.arange(0, 24, 5)] * 3
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    np.testing.assert_allclose(terms.on_grid(weights, lines), terms.at(points) @ weights, atol=1e-4)
