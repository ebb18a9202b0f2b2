from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from results import on_map, result_of

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions import find_regions, runs

FIELD = np.s_[4:12, 4:12]


def series(frames, *changes, space=(32, 64)):
    """Each change is its frame, its place and its size."""
    size = np.zeros((frames - 1, *space))
    for frame, place, amount in changes:
        size[frame - 1][place] = amount
    return size


def every(days, frames, **more):
    dates = np.datetime64("2020-01-01") + days * np.arange(frames)
    return on_map(dates=tuple(map(str, dates)), **more)


def events(result, *headings):
    table = find_regions(result).events()
    return list(zip(*(table[heading].tolist() for heading in headings), strict=True))


def test_a_road_cut_bit_by_bit_and_seen_from_two_tracks_is_one_event():
    cuts = [30, 32, 40, 48, 50, 58]
    pieces = [np.s_[15:17, 10 * i : 10 * i + 9] for i in range(6)]
    marks = [(t + late, at, -4) for t, at in zip(cuts, pieces, strict=True) for late in (0, 1)]
    geometry = every(6, 120, tracks=("up", "down") * 60)
    table = find_regions(result_of(series(120, *marks), geometry, speckle=True)).events()
    row = {heading: values.item() for heading, values in table.items()}
    assert (
        row.items()
        >= {
            "event": 1,
            "first frame": 30,
            "last frame": 59,
            "first date": "2020-06-29",
            "last date": "2020-12-20",
            "direction": "darker",
            "lasted": "yes",
            "mean change (dB)": -4,
            "area (m²)": 108 * 200,
            "pixels": 108,
            "regions": 12,
            "row": 15.5,
            "column": 29,
            "first column": 0,
            "last column": 58,
        }.items()
    )


def test_a_pond_that_comes_and_goes_does_not_date_the_clearing_beside_it():
    pond = [(frame, np.s_[4:8, 13:16], (-1) ** (frame // 5)) for frame in range(25, 65, 5)]
    fringe = [(45, np.s_[13, 4:8], -1), (46, np.s_[13, 4:8], 1)]
    result = result_of(series(100, (45, FIELD, -3), *pond, *fringe))
    assert events(result, "first frame", "last frame", "lasted") == [
        (45, 46, "yes"),
        (25, 60, "no"),
    ]


def test_against_a_baseline_an_event_has_its_largest_difference_and_may_start_at_frame_0():
    size = series(6, (1, FIELD, -2), (2, np.s_[4:12, 4:14], -5), (3, FIELD, -1))
    result = replace(result_of(size, every(6, 6)), baseline_frames=range(4, 6))
    assert events(result, "first frame", "peak frame", "mean change", "pixels") == [(0, 2, -5, 80)]
    assert set(find_regions(result).table()["date before"]) == {"2020-01-31"}


def test_a_slow_change_is_one_event_and_two_sudden_ones_are_two():
    steps = result_of(series(100, (30, FIELD, 2), (80, FIELD, 2)))
    ramp = np.linspace(0, 4, 100)[:, None, None] * steps.change_mask[30]
    assert events(steps, "first frame", "mean change") == [(30, 2), (80, 2)]
    assert events(replace(steps, reconstruction=ramp), "last frame", "mean change") == [(80, 4)]


@pytest.mark.parametrize("stay", [1, 12])
def test_a_ship_that_came_and_went_is_one_event_that_did_not_last(stay):
    result = result_of(series(20, (3, FIELD, 9), (3 + stay, FIELD, -9)), every(12, 20))
    about = ("first frame", "last frame", "peak frame", "direction", "mean change", "lasted")
    assert events(result, *about) == [(3, 3 + stay, 3, "brighter", 9, "no")]
    assert find_regions(result).table()["lasted"].tolist() == ["no", "no"]


@pytest.mark.parametrize("second", [3, -3])
def test_changes_years_apart_in_one_field_are_two_events(second):
    size = series(200, (20, FIELD, 3), (90, FIELD, second))
    assert events(result_of(size, every(12, 200)), "first frame") == [(20,), (90,)]


def test_a_wall_that_moves_to_and_fro_is_one_event():
    left = np.round(20 + 8 * np.sin(np.arange(40) / 3))[:, None, None]
    images = np.broadcast_to(np.abs(np.arange(64) - left) < 3, (40, 32, 64))
    result = result_of(np.diff(images.astype(float), axis=0))
    assert len(find_regions(result)) > 50 and events(result, "pixels") == [(21 * 32,)]


def test_specks_over_many_dates_do_not_chain_or_prolong_an_event(rng):
    size = np.zeros((199, 96, 96))
    for frame, row, column in rng.integers(0, (198, 95, 95), (150, 3)):
        size[frame : frame + 2, row : row + 2, column : column + 2] = [[[1]], [[-1]]]
    size[99, 20:60, 20:60] = -5
    (first, last, _), *specks = events(result_of(size), "first frame", "last frame", "pixels")
    assert first > 60 and last < 140
    assert len(specks) > 110 and max(pixels for *_, pixels in specks) <= 16


def test_nothing_marked_gives_no_events():
    table = find_regions(result_of(np.zeros((2, 8, 8)), every(6, 3))).events()
    assert "first date" in table and not any(map(len, table.values()))


@given(st.integers(0, 1000), st.sampled_from([(40,), (20, 24), (5, 9, 9)]), st.floats(0, 0.05))
def test_each_event_has_the_pixels_of_its_regions(seed, space, share):
    rng = np.random.default_rng(seed)
    result = result_of(rng.normal(size=(8, *space)) * (rng.random((8, *space)) < share), Geometry())
    regions = find_regions(result)
    table, found = regions.table(), regions.events()
    assert np.all(np.diff(found["pixels"]) <= 0) and found["regions"].sum() == len(regions)
    for event, pixels, first in zip(
        found["event"], found["pixels"], found["first frame"], strict=True
    ):
        own, union = table["event"] == event, np.zeros(space, bool)
        for region in table["region"][own]:
            union[regions.region_pixels(region)] = True
        assert np.array_equal(np.nonzero(union), regions.event_pixels(event))
        assert union[tuple(regions.point_on(event))]
        assert (pixels, first) == (union.sum(), table["frame"][own].min())


def test_events_do_not_depend_on_how_many_rows_are_taken_at_once(rng, monkeypatch):
    result = result_of(rng.normal(size=(30, 20, 24)) * (rng.random((30, 20, 24)) < 0.01))
    whole = find_regions(result).events()
    monkeypatch.setattr(runs, "AT_ONCE", 7)
    for heading, values in find_regions(result).events().items():
        assert values.tolist() == pytest.approx(whole[heading].tolist())
