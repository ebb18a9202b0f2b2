import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, moving_square, noisy, rms, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import zero_filled
from napari_jhbl.study.scores import psnr

BRAIN = jhbl.sample("brain").images.astype(float)
STILL = np.repeat(BRAIN[:1], 4, axis=0)
PHASE = np.exp(2j * np.add.outer(np.linspace(0, 1, 128) ** 2, np.linspace(-1, 1, 128)))


def blind(data):
    """Nothing but k-space and mask."""
    return jhbl.Measurements(data.kspace, data.mask)


def quality(data, method="joint"):
    return psnr(jhbl.recover(blind(data), method).reconstruction, data.truth)


@pytest.mark.parametrize(("name", "lead"), [("brain", 5), ("coast", 2.5), ("example1", 1)])
def test_it_leads_the_papers_method(name, lead):
    data = jhbl.simulate(jhbl.sample(name))
    assert quality(data) > quality(data, "refined") + lead


@pytest.mark.parametrize("snr_db", [0, 10, 20, 30])
@pytest.mark.parametrize("kind", ["ring", "random-rows", "complex", "images"])
def test_the_noise_level_is_learned_within_a_tenth(kind, snr_db):
    sigma = BRAIN.mean() / 10 ** (snr_db / 20)
    if kind == "images":
        data = noisy(BRAIN, sigma)
    elif kind == "complex":
        data = blind(jhbl.simulate(BRAIN * PHASE, sigma=sigma))
    else:
        data = blind(jhbl.simulate(BRAIN, sigma=sigma, pattern=kind))
    assert jhbl.recover(data).noise_level == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize("coils", [1, 4])
def test_moving_texture_in_complex_images_is_not_taken_for_noise(coils):
    truth = jhbl.sample("breathing").images[:6, 64:192, 64:192].astype(float)
    mask = jhbl.simulate(truth, pattern="random-rows", acceleration=4).mask
    clean = kspace_of(truth[:, None] * (PHASE if coils == 1 else coil_maps((128, 128), coils)))
    sigma = truth.mean() / 10 ** (30 / 20)
    data = jhbl.Measurements(clean + complex_noise(clean.shape, sigma), mask)
    assert jhbl.recover(data).noise_level == pytest.approx(sigma, rel=0.1)


STILL_CASES = {
    "images": lambda: (noisy(STILL, 0.1), {}),
    "two images": lambda: (noisy(STILL[:2], 0.01), {}),
    "filtered noise": lambda: (
        STILL + ndimage.gaussian_filter(noisy(0 * STILL, 0.1), (0, 0.8, 0.8)),
        {},
    ),
    "bands, 2 dB": lambda: (jhbl.simulate(STILL), {}),
    "rows, 30 dB": lambda: (jhbl.simulate(STILL, snr_db=30, pattern="random-rows"), {}),
    "one look": lambda: (speckled(STILL[:2] + 0.05, looks=1), {"noise": "speckle"}),
    "intensity": lambda: (speckled(STILL + 0.05) ** 2, {"noise": "speckle"}),
    "gain drift": lambda: (
        speckled(STILL + 0.05) * [[[1]], [[2]], [[0.7]], [[1]]],
        {"noise": "speckle"},
    ),
    "refined": lambda: (jhbl.simulate(STILL, snr_db=30), {"method": "refined"}),
}


@pytest.mark.parametrize("case", STILL_CASES)
def test_a_still_sequence_has_an_all_but_empty_mask(case):
    data, settings = STILL_CASES[case]()
    assert jhbl.recover(data, **settings).change_mask.mean() < 0.005


@pytest.mark.parametrize("noise", ["gaussian", "speckle"])
def test_real_change_is_found_in_the_right_frame(noise):
    truth = STILL + 0.3
    truth[2:, 40:70, 50:80] *= 0.35
    mask = jhbl.recover(
        speckled(truth) if noise == "speckle" else noisy(truth), noise=noise
    ).change_mask
    assert mask[2, 40:70, 50:80].mean() > 0.9
    assert mask.sum() < 1.2 * 30**2


def test_a_faint_wide_change_is_not_flattened():
    truth = STILL.copy()
    truth[2:, 30:90, 40:90] += 0.1
    found = jhbl.recover(noisy(truth, 0.1)).reconstruction
    assert (found[2] - found[1])[35:85, 45:85].mean() > 0.07


def test_despeckling_keeps_the_level_in_any_units():
    truth = BRAIN[:3] + 0.2
    amplitude = speckled(truth)
    found = jhbl.recover(amplitude, noise="speckle").reconstruction
    assert rms(found - truth) < 0.35 * rms(amplitude - truth)
    assert found.mean() == pytest.approx(amplitude.mean(), rel=0.02)
    intensity = jhbl.recover(amplitude**2, noise="speckle", sar_values="intensity").reconstruction
    assert intensity.mean() == pytest.approx(np.mean(amplitude**2), rel=0.03)
    decibels = jhbl.recover(20 * np.log10(amplitude), noise="speckle")
    assert "taken as dB" in decibels.notes[0]
    np.testing.assert_allclose(decibels.reconstruction, 10 * np.log10(intensity), atol=0.05)


def test_without_noise_the_missing_bands_are_filled():
    assert quality(jhbl.simulate(BRAIN, sigma=0)) > 55


def test_when_everything_moves_it_still_beats_each_frame_alone():
    panning = np.array([ndimage.shift(BRAIN[0], (1.5 * j, -2 * j), order=1) for j in range(5)])
    data = jhbl.simulate(panning, snr_db=15, pattern="random-rows", acceleration=3)
    assert quality(data) > quality(data, "tv") + 2


def test_negative_values_survive():
    truth = BRAIN.copy()
    truth[:, 5:20, 5:20] = -0.3
    found = jhbl.recover(jhbl.simulate(truth, snr_db=10)).reconstruction
    assert found[:, 8:17, 8:17].mean() == pytest.approx(-0.3, abs=0.03)


def test_the_smoothness_control_orders_the_roughness():
    data = jhbl.simulate(BRAIN)
    roughness = [jhbl.recover(data, smoothness=s).edges.mean() for s in (0.5, 1, 2)]
    assert roughness[0] > roughness[1] > roughness[2]


def test_complex_images_come_back_as_their_magnitude():
    data = jhbl.simulate(BRAIN * PHASE, snr_db=10, pattern="cross")
    assert quality(data) > psnr(zero_filled(data), BRAIN) + 10
    assert "phase-corrected" in jhbl.recover(blind(data), "refined").notes[-1]
    assert (
        psnr(jhbl.recover(BRAIN * PHASE + complex_noise(BRAIN.shape, 0.1)).reconstruction, BRAIN)
        > 32
    )


def test_coils_unfold_what_the_papers_methods_cannot():
    truth = moving_square(4, 64, 64)
    mask = jhbl.simulate(truth, pattern="random-rows", acceleration=3).mask
    clean = kspace_of(truth[:, None] * coil_maps((64, 64)))
    kspace = clean + complex_noise(clean.shape, 0.02)
    result = jhbl.recover(jhbl.Measurements(kspace, mask))
    assert psnr(result.reconstruction, truth) > 35
    assert result.noise_level == pytest.approx(0.02, rel=0.1)
    with pytest.raises(jhbl.InputError, match="Use the method joint"):
        jhbl.recover(jhbl.Measurements(kspace, mask), "refined")
    assert psnr(jhbl.recover(jhbl.Measurements(kspace), "refined").reconstruction, truth) > 35


@pytest.mark.parametrize("pattern", ["ring", "random-rows"])
def test_an_object_may_reach_the_border_under_several_coils(pattern):
    truth = moving_square(4, 63, 80) + 0.5
    mask = jhbl.simulate(truth, pattern=pattern, acceleration=3).mask
    clean = kspace_of(truth[:, None] * coil_maps((63, 80)))
    result = jhbl.recover(jhbl.Measurements(clean + complex_noise(clean.shape, 0.01), mask))
    assert rms(result.reconstruction - truth) < 0.01


@pytest.mark.parametrize("ground", [0, 0.3])
def test_a_reference_scan_of_another_contrast_gives_the_maps(ground):
    truth, maps = moving_square(3, 64, 64) - 0.1 + ground, coil_maps((64, 64))
    mask = np.zeros(truth.shape, bool)
    mask[:, ::2] = True
    kspace = kspace_of(truth[:, None] * maps) + complex_noise((3, 4, 64, 64), 0.01)
    reference = 30j * kspace_of(np.minimum(truth[0], 0.3) * maps)
    reference[:, :20] = reference[:, 44:] = 0
    result = jhbl.recover(jhbl.Measurements(kspace, mask, reference=reference))
    assert rms(result.reconstruction - truth) < 0.015
    assert result.noise_level == pytest.approx(0.01, rel=0.15)


def test_a_noise_scan_discounts_a_noisy_coil():
    truth, levels = moving_square(2, 64, 64), np.array([0.02, 0.02, 0.02, 0.4])
    clean = kspace_of(truth[:, None] * coil_maps((64, 64)))
    kspace = clean + complex_noise(clean.shape, 1) * levels[:, None, None]
    plain, whitened = (
        jhbl.recover(jhbl.Measurements(kspace, noise_covariance=c))
        for c in (None, np.diag(levels**2))
    )
    assert whitened.change_mask.mean() < 0.05 < plain.change_mask.mean()


def test_a_frame_without_samples_comes_from_its_neighbours():
    data = jhbl.simulate(STILL, snr_db=20)
    data.mask[2] = False
    assert psnr(jhbl.recover(blind(data)).reconstruction[2], STILL[2]) > 33
    with pytest.raises(jhbl.InputError, match="Frame 2 has no samples"):
        jhbl.recover(blind(data), "refined")


def test_the_border_is_periodic_for_measured_kspace_unless_set():
    ramp = np.linspace(0, 1, 32)[:, None] * np.ones((2, 32, 32))
    data = blind(jhbl.simulate(ramp, sigma=0.01))
    assert jhbl.recover(data).edges[:, 0].min() > 0.9
    assert jhbl.recover(data, border="open").edges.max() < 0.1


def test_the_thread_count_does_not_change_the_result(monkeypatch):
    data, results = jhbl.simulate(np.tile(BRAIN, (1, 2, 2))), []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(jhbl.recover(data).reconstruction)
    np.testing.assert_allclose(*results, atol=1e-4)
