import pytest

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.wording import count, duration, listing, moment, number, scale_length, symbol


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(170.3), "170"),
        (number(0.0012345), "0.00123"),
        (number(-1234567), "-1,234,567"),
        (number(99.99), "100"),
        (number(2e-7), "2e-7"),
        (count(1, "frame"), "1 frame"),
        (duration(57, "day"), "57 days"),
        (duration(24, "hours"), "1 day"),
        (duration(170), "170 s"),
        (duration(0.23), "230 ms"),
        (duration(3, "beat"), "3 beat"),
        (symbol("Millimetres"), "mm"),
        (listing("abcd", 2), "a, b and 2 more"),
        (moment(Geometry(dates=("2020-01-01T05:00:09", "2020-01-02T05:00:00")), 0), "2020-01-01"),
        (moment(Geometry(dates=("2020-01-01T05:00", "2020-01-01T17:00")), 1), "2020-01-01 17:00"),
    ],
)
def test_as_people_write_it(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("span", "unit", "bar"),
    [
        (9000, "m", (2000, "2 km")),
        (230, "mm", (50, "50 mm")),
        (1, "mm", (0.2, "200 µm")),
        (52, "px", (10, "10 px")),
    ],
)
def test_a_scale_bar_is_round_and_at_most_a_quarter_of_the_picture(span, unit, bar):
    assert scale_length(span, unit) == (pytest.approx(bar[0]), bar[1])
