"""What the overview says and shows."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from results import on_map, result_of, two_fields

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.saving.colours import BRIGHTER, DARKER, date_colours, rgb
from napari_jhbl.saving.overview import save_summary
from napari_jhbl.saving.overview.choosing import chosen_slices
from napari_jhbl.saving.overview.page import WIDTH, Page
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.summary import Summary


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Gives the overview's pixels, and each text with its left and right end and its top."""
    write = Page.write

    def drawn(result, name="scene", **more):
        texts = []

        def spy(page, text, at, style, align="l"):
            left = at[0] - style.width(text) * "lmr".index(align) / 2
            texts.append((text, left, left + style.width(text), at[1]))
            write(page, text, at, style, align)

        monkeypatch.setattr(Page, "write", spy)
        steps = save_summary(replace(Summary.of(name, None, result), **more), tmp_path)
        next(steps), next(steps, None)
        own = texts.copy()
        finish(steps)
        return np.asarray(Image.open(tmp_path / "overview.png")), own

    return drawn


def words(texts):
    return " ".join(text for text, *_ in texts)


def where(pixels, colour):
    return (pixels == np.rint(255 * rgb(colour))).all(axis=-1)


def dated(frames):
    days = 12 * np.arange(frames)
    dates = (np.datetime64("2021-01-01") + days).astype(str)
    return on_map(dates=tuple(dates.tolist()), frame_times=tuple(days.tolist()), time_unit="day")


def test_a_long_series_shows_what_lasted_and_labels_its_tallest_bar(draw):
    size = np.zeros((59, 40, 40))
    size[36, 2:22, 2:22] = -4  # a clearing in frame 37
    size[9, 30:35, 30:35], size[10, 30:35, 30:35] = 9, -9  # a ship
    geometry = replace(dated(60), channel="VH")
    pixels, texts = draw(result_of(size, geometry, speckle=True))
    said, date = words(texts), geometry.dates[37]
    assert f"2 events; 1 lasted. The largest, which lasted: 8 ha, darker by 4 dB, {date}." in said
    assert "· VH ·" in said and "did not last" in said and "100 m" in said
    top = {text: y for text, *_, y in texts}
    first_map = pixels[top["Lasting change"] : top["ends brighter"], : WIDTH // 3]
    assert where(first_map, DARKER).sum() > 10**4
    assert not where(first_map, BRIGHTER).any()
    chart = slice(top["The share of each frame that changed"], top["Edges"] - 280)
    bar = where(pixels[chart], DARKER).sum(axis=0)
    middle = np.flatnonzero(bar == bar.max()).mean()
    labels = [
        (left + right) / 2
        for text, left, right, y in texts
        if text == date and chart.start < y < chart.stop
    ]
    assert labels == pytest.approx([middle] * 2, abs=2)  # above the bar and below it


def test_a_pair_gets_before_after_and_change(draw):
    pixels, texts = draw(result_of(two_fields()[:1], dated(2)))
    assert "Before: 2021-01-01" in words(texts) and "After: 2021-01-13" in words(texts)
    assert "share of each frame" not in words(texts)
    assert "12% of the image got brighter and 3.1% darker, in 2 events." in words(texts)
    assert where(pixels[:, 2 * WIDTH // 3 :], BRIGHTER).sum() > 10**4


def test_a_volume_shows_its_changed_slices_in_true_proportions(draw):
    size = np.zeros((1, 12, 20, 40))
    size[0, 2, 2:6, 2:10], size[0, 9, 12:14, 30:34] = 5, -5
    pixels, texts = draw(result_of(size, Geometry((2.0, 1.0), "mm", slice_spacing=3.0)))
    assert [text for text, *_ in texts if text.endswith(", change")] == [
        "slice 2, change",
        "slice 9, change",
    ]
    end = next(y for text, *_, y in texts if text == "Across slice 2, from two sides")
    marked = where(pixels[:end], BRIGHTER)
    height, width = (np.bincount(marked.sum(axis))[30:].argmax() for axis in (0, 1))
    assert height == pytest.approx(width, abs=1)  # 8 × 8 mm


def test_between_visits_a_deep_lesion_comes_before_a_larger_change_of_the_scalp():
    size = np.zeros((1, 12, 40, 40))
    size[0, 6, 19:22, 19:22], size[0, 9, 4:7, 8:32] = 5, 5
    result = result_of(size)
    result.reconstruction[..., 4:36, 4:36] += 10
    for visits, first in ((False, 9), (True, 6)):
        geometry = Geometry(slice_spacing=4.0, visits=visits)
        summary = Summary.of("", None, replace(result, geometry=geometry))
        assert chosen_slices(summary).shown[0] == first


@pytest.mark.parametrize(
    ("order", "signs"), [((0, 1, 2), (1, 1, 1)), ((1, 0, 2), (-1, 1, -1)), ((2, 0, 1), (1, -1, 1))]
)
def test_a_patient_is_shown_the_same_way_up_however_the_file_is_stored(order, signs):
    directions = np.eye(3)[:, order] * signs
    geometry = Geometry(affine=tuple(np.column_stack([directions, np.zeros(3)]).flat))
    result = result_of(np.zeros((1, 4, 5, 6)), geometry)
    places = np.tensordot(directions, np.indices((4, 5, 6))[::-1], 1)
    for cut in range(3):
        view = View.of(Summary.of("", None, result), 1, cut)
        up, left = (view.plane(places["RAS".index(side)]) for side in view.sides)
        assert view.sides in ("AR", "SR", "SA")
        assert (up[0, 0] > up[-1, 0]) and (left[0, 0] > left[0, -1])
        spot = np.zeros((4, 5, 6))
        spot[1, 1, 1] = 1
        shown = view.plane(spot)
        assert shown[tuple(np.multiply(view.place((1, 1, 1)), shown.shape).astype(int))]


def test_the_scale_bar_of_a_map_in_degrees_is_in_metres_on_the_ground():
    geometry = on_map(4326, (0.001, 0, 10, 0, -0.001, 60))
    view = View.of(Summary.of("", None, result_of(two_fields(), geometry)))
    assert (view.unit, view.steps[1:]) == ("m", pytest.approx((111.4, 55.8), abs=0.1))


def test_choices_and_warnings_are_stated_and_any_text_fits(draw):
    name = "$x^2$\n<b>\udcff" + "S1A_IW_GRDH_" * 40 + "the_end"
    settings = Settings(only="darker", within="/maps/farm.geojson")
    notes = [warning("The dates " + "really " * 60 + "differ."), "A mere note."]
    _, texts = draw(
        result_of(two_fields(), dated(3)),
        name,
        settings=settings,
        notes=notes,
        baseline_frames=range(2),
        within=np.eye(6, 8, dtype=bool),  # coarse, as a large scene gives it
    )
    said = words(texts)
    for part in ("$x^2$", "the_end", "baseline, 2021-01-01 to 2021-01-13", "got darker", "differ."):
        assert part in said
    assert "within farm.geojson" in said and "mere note" not in said
    assert all(left >= 0 and right <= WIDTH for _, left, right, _ in texts)


@pytest.mark.parametrize("shape", [(2, 9, 9), (3, 3, 9, 9), (2, 4, 3000)])
@pytest.mark.parametrize("value", [0, 1])
def test_a_series_of_any_shape_is_drawn_with_gaps_and_says_if_nothing_changed(draw, shape, value):
    size = np.zeros(shape)
    size[..., 1:3] = value
    result = result_of(size)
    result.reconstruction[0, ..., -1] = np.nan
    assert ("No change was found." in words(draw(result)[1])) == (not value)


@pytest.mark.parametrize("shape", [(3, 30), (1, 12, 12), (1, 3, 12, 12)])
def test_signals_and_single_frames_show_their_reconstruction_and_edges(draw, rng, shape):
    said = words(draw(jhbl.recover(rng.normal(size=shape)))[1])
    assert "reconstruction" in said and "edges" in said


def test_dates_a_year_apart_differ_more_than_those_of_one_season():
    days = (0, 6, 12, 18, 24, 30, 400, 406, 412, 418, 424, 800)
    colours = date_colours(len(days), Geometry(frame_times=days))[1:, :3]
    steps = np.linalg.norm(np.diff(colours, axis=0), axis=1)
    leaps = np.diff(days[1:]) > 300
    assert steps[leaps].min() > 0.5 > steps[~leaps].max()
    assert steps.min() > 0.05


def test_the_map_of_dates_gives_each_region_the_hue_of_its_frame(tmp_path):
    size = np.zeros((3, 12, 16))
    size[0, :6], size[2, 6:, 12:] = 1, 1
    finish(save_summary(Summary.of("", None, result_of(size)), tmp_path))
    pixels = np.asarray(Image.open(tmp_path / "change_dates.png"))
    hues = np.rint(255 * date_colours(4)[1:, :3])
    first, second, third = ((pixels == hue).all(axis=-1).mean() for hue in hues)
    assert (first - second) / (third - second) == pytest.approx(4, rel=0.02)
    assert 0 < second < 0.01  # in the legend alone
