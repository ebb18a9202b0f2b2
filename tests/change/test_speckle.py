import numpy as np
import pytest
from scenes import speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.change.drawing import redraw
from napari_jhbl.model.settings import Settings

GROUND = ndimage.zoom(jhbl.sample("town").images.mean(axis=0), 1.6, order=1)
FLOOD, CLEARING, SHIP = np.s_[10:70, 10:110], np.s_[100:130, 100:130], np.s_[140:145, 30:36]


def recovered(*changes, looks=4, frames=4):
    """Each change is its first frame, its place and its decibels."""
    truth = np.repeat(GROUND[None], frames, axis=0)
    for frame, place, decibels in changes:
        truth[frame:, place[0], place[1]] *= 10 ** (decibels / 20)
    return jhbl.recover(speckled(truth, looks), noise="speckle", sar_values="amplitude")


@pytest.fixture(scope="module")
def three_changes():
    return recovered((1, FLOOD, -16), (2, CLEARING, -4), (3, SHIP, 12))


def test_each_change_has_its_date_and_its_size(three_changes):
    expected = np.zeros(GROUND.shape, int)
    for frame, place, decibels in ((1, FLOOD, -16), (2, CLEARING, -4), (3, SHIP, 12)):
        expected[place] = frame
        assert (three_changes.first_change[place] == frame).mean() > 0.9
        assert three_changes.change_size[frame][place].mean() == pytest.approx(decibels, 0.12)
    assert (three_changes.first_change != expected).mean() < 0.01


@pytest.mark.parametrize("flood_frame", [1, 2])
def test_a_flood_does_not_hide_a_clearing(flood_frame):
    alone = recovered((2, CLEARING, -5), looks=2).change_mask[2, 80:]
    beside = recovered((2, CLEARING, -5), (flood_frame, FLOOD, -20), looks=2).change_mask[2, 80:]
    assert alone.sum() > 0.85 * 30**2
    assert (alone != beside).sum() < 0.02 * alone.sum()


def test_a_weak_change_reaches_up_to_a_strong_one():
    meadow = np.s_[70:100, 20:100]
    assert recovered((2, FLOOD, -20), (2, meadow, -5)).change_mask[2][meadow].mean() > 0.95


@pytest.mark.parametrize(("looks", "spread"), [(4, 1.0), (4, 2.0), (16, 1.0)])
def test_fields_that_merely_vary_are_no_major_change(looks, spread):
    decibels = np.kron(np.random.default_rng(2).normal(0, spread, (16, 16)), np.ones((10, 10)))
    decibels[CLEARING] = -10
    images = speckled(np.array([GROUND, GROUND * 10 ** (decibels / 20)]), looks)
    grade = jhbl.recover(images, noise="speckle", sar_values="amplitude").change_grade[1]
    assert (grade[CLEARING] == 2).mean() > 0.95
    assert (grade[decibels != -10] == 2).mean() < 0.015
    assert (grade[decibels != -10] == 1).mean() < 0.1


def test_both_controls_only_add_or_only_remove(three_changes):
    for name, values in (("sensitivity", (4, 1, 0.25)), ("smallest_change", (0, 8, 14))):
        masks = [redraw(three_changes, Settings(**{name: v})).change_mask for v in values]
        assert masks[0].sum() > masks[1].sum() > masks[2].sum() > 0
        assert (masks[0] >= masks[1]).all()
        assert (masks[1] >= masks[2]).all()
    assert masks[1][3][SHIP].any()
    assert not masks[1][2].any()


def test_reversing_time_reverses_the_change():
    truth = np.array([GROUND, GROUND])
    truth[1][CLEARING] *= 0.4
    images = speckled(truth)
    forward, backward = (jhbl.recover(x, noise="speckle") for x in (images, images[::-1]))
    assert (forward.change_direction != -backward.change_direction).mean() < 0.001
    assert forward.change_direction[1][CLEARING].mean() < -0.95


def test_the_papers_method_gives_sizes_in_decibels_too():
    truth = np.array([GROUND, GROUND])
    truth[1][CLEARING] *= 2
    result = jhbl.recover(speckled(truth, 16), "refined", noise="speckle")
    assert result.evidence.unit == "dB"
    assert result.change_size[1][CLEARING].mean() == pytest.approx(6, abs=1)
