import numpy as np
import pytest
from scenes import complex_noise, moving_square, noisy, speckled
from scipy import ndimage
from skimage import data as pictures

import napari_jhbl as jhbl
from napari_jhbl.calibration.speckle.recognition import kind_of_values, looks_speckled

TOWN = jhbl.sample("town").images
GROUND = np.repeat(ndimage.zoom(TOWN.mean(axis=0), 1.5, order=1)[None], 3, axis=0)
BRAIN = jhbl.sample("brain").images


def correlated(amplitudes):
    field = ndimage.gaussian_filter(complex_noise(amplitudes.shape, 1), (0, 0.9, 0.9))
    return amplitudes * np.abs(field) / field.std()


def eight_bit(images):
    return (255 * images / np.quantile(images, 0.99)).clip(0, 255).astype(np.uint8)


def with_gaps(images):
    images = images.copy()
    images[:, :, :60], images[1, :30] = np.nan, 0
    return images


def photons(image, peak):
    return np.random.default_rng(0).poisson(np.array([image, image]) / 255 * peak)


SPECKLED = {
    "one look": lambda: (speckled(GROUND, 1), "amplitude"),
    "twelve looks": lambda: (speckled(GROUND, 12), "amplitude"),
    "one frame": lambda: (speckled(GROUND[:1], 2), "amplitude"),
    "flat": lambda: (speckled(np.ones((2, 96, 96))), "amplitude"),
    "correlated": lambda: (correlated(GROUND), "amplitude"),
    "8 bits": lambda: (eight_bit(correlated(GROUND[:2])), "amplitude"),
    "no-data": lambda: (with_gaps(speckled(GROUND)), "amplitude"),
    "intensity": lambda: (1e4 * speckled(GROUND, 5) ** 2, "intensity"),
    "intensity, one look": lambda: (speckled(GROUND[:1], 1) ** 2, "intensity"),
    "dB": lambda: (20 * np.log10(speckled(GROUND)), "db"),
    "positive dB": lambda: (20 * np.log10(speckled(GROUND)) + 55, "db"),
    "town": lambda: (TOWN, "amplitude"),
    "town, intensity": lambda: (TOWN**2, "intensity"),
    "town, dB": lambda: (20 * np.log10(TOWN), "db"),
}
OTHERS = {
    "clean": lambda: BRAIN,
    "constant": lambda: np.ones((2, 64, 64)),
    "Gaussian": lambda: noisy(GROUND + 0.3, 0.1),
    "Gaussian, as wide as dB": lambda: noisy(30 * GROUND - 25, 2),
    "sharp edges": lambda: noisy(moving_square(2) + np.arange(2)[:, None, None]),
    "Rician": lambda: np.abs(BRAIN + complex_noise(BRAIN.shape, 0.15)),
    "Rician, mostly air": lambda: np.abs(
        np.pad(BRAIN, ((0, 0), (90, 90), (90, 90))) + complex_noise((6, 308, 308), 0.1)
    ),
    "breathing": lambda: jhbl.sample("breathing").images,
    "one MR frame": lambda: jhbl.sample("breathing").images[:1],
    "photograph": lambda: pictures.camera()[None],
    "grass": lambda: pictures.grass()[None],
    "panning over gravel": lambda: np.array([pictures.gravel()[5:], pictures.gravel()[:-5]]),
    "few photons": lambda: photons(pictures.cell(), 10),
    "many photons": lambda: 1.7 * photons(pictures.coins(), 100),
    "photons over an offset": lambda: 100 + 10 * photons(pictures.camera(), 20),
    "photons, flat": lambda: photons(np.full((96, 96), 255), 20),
    "signals": lambda: speckled(np.ones((4, 1, 512))),
}


@pytest.mark.parametrize("case", SPECKLED)
def test_speckle_and_its_values_are_recognised(case):
    images, kind = SPECKLED[case]()
    assert looks_speckled(images)
    assert kind_of_values(images) == kind


@pytest.mark.parametrize("case", OTHERS)
def test_other_images_are_not_taken_for_speckle(case):
    assert not looks_speckled(OTHERS[case]())


def test_the_user_overrules_the_file_and_the_file_the_data():
    images = speckled(GROUND[:2, :80, :80], 1)

    def chosen(declared, **settings):
        automatic = jhbl.recover(jhbl.ImageSequence(images, **declared), **settings).automatic
        return automatic["noise"], automatic.get("sar_values")

    assert chosen({}) == ("speckle", "amplitude")
    assert chosen({"noise": "gaussian"}) == chosen({}, noise="gaussian") == ("gaussian", None)
    assert chosen({"noise": "gaussian"}, noise="speckle") == ("speckle", "amplitude")
    assert chosen({"sar_values": "intensity"}) == ("speckle", "intensity")
    assert chosen({"sar_values": "intensity"}, sar_values="db") == ("speckle", "db")


def test_a_note_says_what_was_chosen_and_how_to_overrule_it():
    note = jhbl.recover(TOWN[:4] ** 2).notes[0]
    assert all(words in note for words in ("recognised", "intensity", "sar_values", "gaussian"))
