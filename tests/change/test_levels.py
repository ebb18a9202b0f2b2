import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_jhbl.change.comparisons import from_first_to_last, from_level_before
from napari_jhbl.change.levels import LIKELY, Levels, frame_sums


def fitted(course, spread=1.0, smallest=0.0):
    """Of one pixel, whose course is (frames,) or (channels, frames)."""
    course = np.atleast_2d(np.asarray(course, "f4"))[..., None]
    spread = np.broadcast_to(np.float32(spread), course.shape[:2])[..., None]
    return Levels.fit(frame_sums(course, course, spread), smallest)


def plainly_merged(course, spread, smallest):
    """The first frame of each level, by searching all steps for the weakest again and again."""

    def strength(*two):
        means = [np.average(course[own], weights=spread[own] ** -2) for own in two]
        variance = sum(np.sqrt(len(own)) / np.sum(spread[own] ** -2) for own in two)
        step = abs(means[1] - means[0])
        return min(step / np.sqrt(variance) / LIKELY, step / smallest)

    levels = [[frame] for frame in np.flatnonzero(~np.isnan(course))]
    while len(levels) > 1:
        strengths = list(map(strength, levels, levels[1:]))
        if min(strengths) >= 1:
            break
        weakest = np.argmin(strengths)
        levels[weakest : weakest + 2] = [levels[weakest] + levels[weakest + 1]]
    return [own[0] for own in levels]


def test_the_levels_are_nearly_always_those_of_a_plain_search(rng):
    same = []
    for _ in range(60):
        spread = rng.uniform(0.5, 1.5, 24)
        course = rng.normal(0, 6, 4).repeat(6) + spread * rng.normal(0, 0.7, 24)
        course[rng.random(24) < 0.1] = np.nan
        found = np.flatnonzero(fitted(course, spread, 2).starts[0]).tolist()
        same.append(found == plainly_merged(course, spread, 2))
    assert np.mean(same) > 0.9


@given(st.integers(0, 999), st.integers(1, 60), st.floats(0, 8))
def test_each_step_is_likely_and_large_enough_and_they_add_up(seed, frames, smallest):
    course = np.random.default_rng(seed).normal(0, 3, frames).cumsum()
    levels = fitted(course, smallest=smallest)
    steps = from_level_before(levels).step
    assert (steps.score >= LIKELY - 1e-3).all()
    assert (np.abs(steps.size) >= smallest - 1e-3).all()
    assert steps.size.sum() == pytest.approx(from_first_to_last(levels).size[0], abs=1e-3)


@pytest.mark.parametrize(("step", "levels"), [(4.2, 1), (4.3, 2)])
def test_a_pair_is_a_z_test(step, levels):
    assert fitted([0, step]).starts.sum() == levels


def test_channels_add_their_evidence_and_the_surest_gives_the_size():
    assert fitted([0, 3.5]).starts.sum() == 1
    step = from_level_before(fitted([[0, 3], [7, 3.5]])).step
    assert step.size.tolist() == [-3.5]
    assert step.score[0] == pytest.approx(np.hypot(3, 3.5) / np.sqrt(2))


def test_each_step_of_a_ramp_has_the_height_of_all_of_it():
    steps = from_level_before(fitted([0, 0, 0, 5, 10, 15, 20, 20, 20], 0.5)).step
    np.testing.assert_allclose([steps.size, steps.height], [[5] * 4, [20] * 4], atol=1e-4)
