import numpy as np
import pytest
from scenes import noisy

import napari_jhbl as jhbl
from napari_jhbl.calibration.posing import pose
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.factors import plain_response
from napari_jhbl.sampling.jumps import concentrate

FACTORS = [
    {"factor": "polynomial"},
    {"factor": "polynomial", "polynomial_order": 2},
    {"factor": "trigonometric"},
    {"factor": "exponential"},
    {"factor": "designed"},
]


def box(size, frames=2):
    signal = np.zeros((frames, size))
    signal[:, 30:75] = 2.5
    return signal


def jumps(data, **settings):
    return jhbl.recover(data, "cf", reconstruct=False, **settings).jumps


@pytest.mark.parametrize("size", [128, 101])
@pytest.mark.parametrize("factor", FACTORS, ids=str)
def test_a_step_has_its_height_sign_and_place(factor, size):
    y = jumps(jhbl.simulate(box(size), sigma=0, pattern="full"), **factor)[0]
    assert (y.argmax(), y.argmin()) == (30, 75)
    assert y[[30, 75]] == pytest.approx([2.5, -2.5], rel=0.02)


@pytest.mark.parametrize("factor", FACTORS, ids=str)
def test_each_axis_of_an_image_gets_its_own_jumps(factor):
    image = box(96)[:, :, None] - 0.4 * box(101)[:, None, :]
    down, across = jumps(image, **factor)[:, 0]
    assert down[[30, 75], 10] == pytest.approx([2.5, -2.5], rel=0.02)
    assert across[10, [30, 75]] == pytest.approx([-1, 1], rel=0.02)


def test_first_order_polynomial_is_the_first_difference(rng):
    signals = rng.standard_normal((3, 50))
    np.testing.assert_allclose(jumps(signals)[:, 1:], np.diff(signals), atol=1e-5)


def test_responses_follow_the_published_factors():
    eta = np.arange(1, 32) / 32
    published = {
        "trigonometric": np.sin(np.pi * eta),
        "exponential": eta * np.exp(1 / (6 * eta * (eta - 1))),
    }
    for name, factor in published.items():
        ratio = plain_response(name, 64, 32)[1:32] * eta / factor
        np.testing.assert_allclose(ratio, ratio[0])


def test_a_band_limit_keeps_the_height():
    y = jumps(
        jhbl.simulate(box(128), sigma=0, pattern="full", band_limit=24), factor="trigonometric"
    )
    assert y[0, 30] == pytest.approx(2.5, rel=0.02)


@pytest.mark.parametrize("width", [3, 10])
def test_the_designed_factor_has_lower_side_lobes_under_a_missing_band(width):
    data = jhbl.simulate(box(128, frames=3), sigma=0, band_width=width)
    far = np.abs(np.subtract.outer(np.arange(128), [30, 75])).min(axis=1) > 2
    plain, designed = (jumps(data, factor=name) for name in ("polynomial", "designed"))
    assert designed[:, 30] == pytest.approx(2.5, rel=0.03)
    assert (np.abs(designed[:, far]).max(axis=1) < np.abs(plain[:, far]).max(axis=1)).all()
    assert (np.abs(designed[:, far]).sum(axis=1) < np.abs(plain[:, far]).sum(axis=1)).all()


@pytest.mark.parametrize("method", ["cf", "refined", "joint"])
@pytest.mark.parametrize("shape", [(64, 64), (45, 51)])
def test_opposite_borders_that_differ_make_no_edge(method, shape):
    ramp = np.add.outer(*(np.linspace(0, 1, n) for n in shape)) * np.ones((4, 1, 1))
    for data in (jhbl.simulate(ramp, sigma=0.005), noisy(ramp, 0.005)):
        assert jhbl.recover(data, method).edges.max() < 0.1


def test_the_noise_gain_is_what_noise_shows():
    data = jhbl.simulate(np.zeros((8, 64, 64)), sigma=1, pattern="random-rows", acceleration=2)
    problem = finish(pose(data, Settings()))
    y, gain = concentrate(problem.likelihood.real_spectrum(), problem.axes, Settings())
    assert y[..., 4:-4, 4:-4].std() * problem.scale == pytest.approx(gain / np.sqrt(2), rel=0.03)
