"""The priors see the magnitude of complex images, whatever their phase."""

import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, noisy, rms
from scipy import ndimage

import napari_jhbl as jhbl

STILL = np.repeat(jhbl.sample("brain").images[:1].astype(float), 6, axis=0)
MASK = jhbl.simulate(STILL, pattern="random-rows", acceleration=3).mask
ROUGH = ndimage.gaussian_filter(noisy(STILL[0] * 0, 1), 4)
OFFSET, SLOPE = np.random.default_rng(0).uniform(-1, 1, (2, 6, 1, 1))
DRIFTING = ROUGH / ROUGH.std() + 2 * OFFSET + SLOPE * np.linspace(-0.4, 0.4, 128)


def measured(phase, coils):
    images = STILL * np.exp(1j * phase)
    if not coils:
        return images + complex_noise(images.shape, 0.05)
    clean = kspace_of(images[:, None] * coil_maps((128, 128), coils))
    return jhbl.Measurements(clean + complex_noise(clean.shape, 0.05), MASK)


@pytest.mark.parametrize("coils", [0, 1, 4])
def test_rough_drifting_phase_costs_little_and_is_not_change(coils):
    flat, drifting = (jhbl.recover(measured(phase, coils)) for phase in (1.0, DRIFTING))
    assert rms(drifting.reconstruction - STILL) < 1.25 * rms(flat.reconstruction - STILL)
    assert drifting.change_mask.mean() < 0.005


def test_the_phase_of_flow_leaves_the_magnitude():
    vessel = np.hypot(*(np.indices((128, 128)) - 50)) < 7
    found = jhbl.recover(measured(vessel * np.arange(6)[:, None, None], 4)).reconstruction
    np.testing.assert_allclose(found[:, vessel].mean(axis=1), STILL[0, vessel].mean(), rtol=0.1)
