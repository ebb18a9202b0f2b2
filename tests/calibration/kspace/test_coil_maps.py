import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, moving_square, rms

from napari_jhbl.calibration.kspace.coil_maps import sensitivities
from napari_jhbl.calibration.kspace.virtual_coils import whitening
from napari_jhbl.model.errors import InputError


def test_espirit_finds_the_maps_from_interleaved_frames():
    truth, maps = moving_square(2, 48, 56), coil_maps((48, 56), 5)
    mask = np.zeros(truth.shape, bool)
    mask[0, ::2] = mask[1, 1::2] = True
    kspace = (kspace_of(truth[:1, None] * maps) * mask[:, None]).astype("c8")
    found = sensitivities(kspace, mask, sigma=0)
    assert (found.conj() * maps).sum(axis=0).real[truth[0] > 0.2].min() > 0.99


def test_maps_need_the_centre_of_kspace():
    mask = np.zeros((1, 16, 16), bool)
    mask[:, ::2] = True
    with pytest.raises(InputError, match="central"):
        sensitivities(np.ones((1, 2, 16, 16), "c8"), mask, 0)


def test_whitening_leaves_white_noise():
    mixing = complex_noise((3, 3), 1) + 2 * np.eye(3)
    noise = np.einsum("ab,tbyx->tayx", mixing, complex_noise((1, 3, 128, 128), 1, seed=1))
    white = whitening(mixing @ mixing.conj().T) @ noise.reshape(3, -1)
    np.testing.assert_allclose(np.cov(white) / rms(noise) ** 2, np.eye(3), atol=0.03)
