import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import PLANE, coil_maps, complex_noise, images_of, kspace_of, moving_square

from napari_jhbl.sampling.likelihood import CoilLikelihood, FourierLikelihood, as_parts
from napari_jhbl.sampling.spectrum import Mirrored, uncentre

SIDES = st.integers(4, 11)


def mirrored(kspace, mask):
    return Mirrored(uncentre((kspace * mask).astype("c8")), np.fft.ifftshift(mask, PLANE))


@given(SIDES, SIDES, st.sampled_from(["points", "rows", "columns"]))
def test_a_real_pull_is_a_gradient_step(height, width, pattern):
    rng, shape = np.random.default_rng(width), (2, height, width)
    drawn = {"points": shape, "rows": (2, height, 1), "columns": (2, 1, width)}[pattern]
    mask = np.broadcast_to(rng.random(drawn) < 0.6, shape)
    kspace, images = complex_noise(shape, 1), rng.standard_normal(shape)
    likelihood = FourierLikelihood(mirrored(kspace, mask).spectrum)
    likelihood.start()
    likelihood.pull(pulled := as_parts(images))
    expected = images + images_of(mask * (kspace - kspace_of(images))).real
    np.testing.assert_allclose(pulled[0], expected, atol=1e-5)
    assert likelihood.share == pytest.approx(mask.mean(), abs=1e-6)


@given(SIDES, SIDES)
def test_a_coil_pull_is_a_gradient_step(height, width):
    shape = (2, height, width)
    mask, maps = np.random.default_rng(width).random(shape) < 0.6, coil_maps(shape[1:], 3)
    kspace, images = complex_noise((2, 3, height, width), 1), complex_noise(shape, 1, seed=1)
    combined = (maps.conj() * images_of(kspace * mask[:, None])).sum(axis=1)
    CoilLikelihood(combined, combined[0], mask, maps).pull(pulled := as_parts(images))
    misfit = mask[:, None] * (kspace - kspace_of(maps * images[:, None]))
    expected = images + (maps.conj() * images_of(misfit)).sum(axis=1)
    np.testing.assert_allclose(pulled[0] + 1j * pulled[1], expected, atol=1e-5)


@pytest.mark.parametrize("sigma", [0, 0.01, 0.4])
@pytest.mark.parametrize("phase", [0, 0.4, np.pi / 2, "ramp"])
def test_symmetry_tells_real_images_from_complex_ones(phase, sigma):
    angle = np.linspace(-1, 1, 47) if phase == "ramp" else phase
    kspace = kspace_of(moving_square(width=47) * np.exp(1j * angle))
    kspace += complex_noise(kspace.shape, sigma)
    assert mirrored(kspace, np.ones(kspace.shape, bool)).is_real() == (phase == 0)
