from datetime import date

import numpy as np
import pytest

from napari_jhbl import InputError
from napari_jhbl.change.baseline import baseline_frames
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.settings import Settings

DAYS = ("2020-12-20", "2021-01-04", "2021-01-28", "2021-03-01", "2021-12-31", "2022-02-02")
DATED = Geometry(dates=tuple(f"{day}T05:30:10" for day in DAYS))


def frames_of(given, geometry=DATED):
    return list(baseline_frames(Settings(baseline=given).baseline, len(DAYS), geometry))


@pytest.mark.parametrize(
    ("given", "frames"),
    [
        *((first, [0]) for first in (0, "0", np.int64(0), "2020")),
        *((some, [1, 2, 3]) for some in ("1..3", "1-3", (1, 3), range(1, 4), "2021-01..2021-03")),
        *((day, [3]) for day in ("2021-03-01", "20210301", date(2021, 3, 1), "2021-03-01T05:30")),
        (np.datetime64("2021-03-01"), [3]),
        ("2021-03-01T07:30:10+02:00", [3]),
        (-1, [5]),
        ("2021", [1, 2, 3, 4]),
        ("2021-12", [4]),
        ("2021-02-10", [2]),
        (("2019-01-01", "2021-01-04"), [0, 1]),
    ],
)
def test_ways_to_name_a_baseline(given, frames):
    assert frames_of(given) == frames


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (6, "frames are 0 to 5"),
        ("2..9", "frames are 0 to 5"),
        ("2019-05-01", "runs from 2020-12-20 to 2022-02-02"),
        ("2023-05-01", "runs from 2020-12-20 to 2022-02-02"),
        ("2021-04..2021-06", "No frame lies"),
        ("4..1", "ends before it begins"),
        ("spring", "neither a frame nor a date"),
        ("2021-13", "neither a frame nor a date"),
        (1.5, "must be a frame, a date"),
    ],
)
def test_a_bad_baseline_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        frames_of(given)


def test_a_date_needs_dated_frames():
    with pytest.raises(InputError, match="the frames have none"):
        frames_of("2021-03-01", Geometry())
