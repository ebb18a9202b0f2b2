import numpy as np
import pytest

import napari_jhbl as jhbl
from napari_jhbl.sampling.density import areas, cell_counts
from napari_jhbl.sampling.nonuniform import Normal, sample, spread
from napari_jhbl.sampling.transform import frequencies, log_magnitude, to_kspace, zero_filled

SHAPES = [(12, 16), (9, 7), (10, 13)]


def random_complex(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def direct_sum(points, shape):
    y, x = np.meshgrid(*(frequencies(n) / n for n in shape), indexing="ij")
    phase = np.outer(points[:, 0], y) + np.outer(points[:, 1], x)
    return np.exp(-2j * np.pi * phase) / np.sqrt(y.size)


def grid_points(shape):
    return np.stack(np.meshgrid(*map(frequencies, shape), indexing="ij"), -1).reshape(-1, 2)


@pytest.mark.parametrize("shape", SHAPES)
def test_operators_agree_with_a_direct_sum(shape):
    rng = np.random.default_rng(0)
    points, weights = rng.uniform(-0.55, 0.55, (90, 2)) * shape, rng.random(90)
    images, values = random_complex(rng, 3, *shape), random_complex(rng, 3, 90)
    matrix, flat = direct_sum(points, shape), images.reshape(3, -1)
    np.testing.assert_allclose(sample(images, points), flat @ matrix.T, atol=2e-3)
    back = spread(values, points, shape)
    np.testing.assert_allclose(back.reshape(3, -1), values @ matrix.conj(), atol=2e-3)
    normal = Normal(points, shape, weights)(images).reshape(3, -1)
    np.testing.assert_allclose(normal, (flat @ matrix.T * weights) @ matrix.conj(), atol=2e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_spread_is_the_adjoint_of_sample(shape):
    rng = np.random.default_rng(1)
    points = rng.uniform(-0.5, 0.5, (200, 2)) * shape
    image, values = random_complex(rng, *shape), random_complex(rng, 200)
    assert np.vdot(values, sample(image, points)) == pytest.approx(
        np.vdot(spread(values, points, shape), image), rel=1e-4
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_on_whole_numbers_it_is_the_grid(shape):
    images, points = np.random.default_rng(2).random((2, *shape)), grid_points(shape)
    np.testing.assert_allclose(sample(images, points), to_kspace(images).reshape(2, -1), atol=2e-3)
    on = jhbl.Measurements(to_kspace(images))
    off = jhbl.Measurements(on.kspace.reshape(2, -1), trajectory=points, image_shape=shape)
    np.testing.assert_allclose(zero_filled(off), images, atol=2e-3)
    np.testing.assert_allclose(log_magnitude(off), log_magnitude(on))


def test_a_point_measured_twice_counts_half():
    points = grid_points((8, 8)).astype(float)
    weights = areas(np.concatenate([points, points[:1]]), (8, 8))
    np.testing.assert_allclose(weights, [0.5, *[1] * 63, 0.5])


def test_a_sample_of_a_real_image_counts_at_its_mirror_image_too(rng):
    points = rng.uniform(-4, 4, (150, 2))
    both = areas(np.concatenate([points, -points]), (8, 8))[:150]
    np.testing.assert_allclose(areas(points, (8, 8), real=True), 2 * both, rtol=1e-4)


def test_a_sample_is_counted_in_its_four_nearest_cells():
    expected = np.zeros((6, 8))
    expected[np.ix_([2, 3], [7, 0])] = np.outer([0.25, 0.75], [0.5, 0.5])
    np.testing.assert_allclose(cell_counts(np.array([[-0.25, 3.5]]), (6, 8)), expected)


def test_a_frame_without_samples_is_gridded_as_zeros():
    mask = np.array([[True], [False]])
    data = jhbl.Measurements(np.ones((2, 64)), mask, trajectory=grid_points((8, 8)))
    first, second = zero_filled(data)
    assert first.max() == pytest.approx(8, rel=1e-3)
    assert not second.any()
