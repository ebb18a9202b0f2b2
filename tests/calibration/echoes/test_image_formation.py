"""What is learned of radar data before they are refocused."""

import numpy as np
import pytest
from echoes import fields, scattered, single_look, with_lost_pulses
from scenes import coil_maps, complex_noise, kspace_of, moving_square, rms
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.calibration.echoes.image_formation import echoes_of
from napari_jhbl.calibration.echoes.recognition import has_echoes
from napari_jhbl.calibration.echoes.taper import untapered
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.nonuniform import sample

BODY = moving_square(3, 64, 64)
ROUGH = np.exp(30j * ndimage.gaussian_filter(complex_noise((64, 64), 1).real, 2))
DOTS = np.broadcast_to(np.random.default_rng(0).random((64, 64)) < 0.02 * BODY[0], BODY.shape)


def recognised(data):
    return has_echoes(data, Settings())


def test_echoes_and_complex_sar_are_recognised():
    with_ship = fields()
    with_ship[:, 40, 10] = 300
    for ground in (fields(), with_ship):
        assert recognised(with_lost_pulses(ground))
        assert recognised(jhbl.ImageSequence(single_look(ground)))
    assert recognised(jhbl.ImageSequence(single_look(np.ones((1, 64, 64)), oversampling=2)))
    assert not has_echoes(with_lost_pulses(fields()), Settings(noise="gaussian"))


@pytest.mark.parametrize("sigma", [0.01, 0.3, 3, 100])
@pytest.mark.parametrize("images", [BODY, BODY * ROUGH, BODY[:, None] * coil_maps((64, 64)), DOTS])
def test_mri_is_not_taken_for_echoes(images, sigma):
    kspace = kspace_of(images) + complex_noise(images.shape, sigma)
    assert not recognised(jhbl.Measurements(kspace))
    kspace[..., 28:37, 28:37] = 0
    assert not recognised(jhbl.Measurements(kspace))


@pytest.mark.parametrize("phase", [1j, coil_maps((64, 64))[0], ROUGH])
def test_complex_mr_images_are_not_taken_for_sar(phase):
    assert not recognised(jhbl.ImageSequence(BODY * phase + complex_noise(BODY.shape, 0.1)))


@pytest.mark.parametrize("centre", [0, 0.45])
def test_the_taper_is_undone_within_its_band(centre):
    ground = np.ones((1, 128, 128))
    flat, band = untapered(single_look(ground, 1.5, centre)[0])
    assert 0.7 < band.mean() * 1.5**2 <= 1
    wanted = np.fft.ifft2(np.fft.fft2(scattered(ground)[0], band.shape) * band)
    assert rms((flat - wanted)[8:120, 8:120]) < 0.1 * rms(wanted)


def test_white_speckle_has_no_taper():
    image = scattered(fields(1))[0]
    flat, band = untapered(image)
    assert band.all()
    assert rms(flat[:64, :64] - image) < 0.1 * rms(image)


def test_spare_samples_show_the_noise(rng):
    points = rng.uniform(-16, 16, (6000, 2))
    samples = sample(scattered(fields(1, 32))[0], points) + complex_noise((6000,), 0.5)
    data = jhbl.Measurements(samples[None], trajectory=points, image_shape=(32, 32))
    # Each cell of the grid averages about six samples.
    assert finish(echoes_of(data))[0].noise == pytest.approx(0.5**2 * 32**2 / 6000, rel=0.4)
