"""The public functions that act on a result, and the manual's page on them."""

import pickle
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.picture import saved_maps

PAGE = (Path(__file__).parents[1] / "docs" / "scripting.md").read_text("utf-8")
LEFT = np.indices((40, 48))[1] < 24


def examples(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.S)


def data_of(kind):
    images, dated = moving_square(3), Geometry(dates=("2021-03-04", "2021-03-16", "2021-04-09"))
    rng = np.random.default_rng(0)
    if kind == "signals":
        return noisy(images)[:, 20]
    if kind == "volume":
        placed = replace(dated, affine=(2.0, 0, 0, 5, 0, 2.0, 0, 6, 0, 0, 3.0, 7))
        return jhbl.ImageSequence(noisy(np.stack([images] * 3, axis=1)), geometry=placed)
    if kind == "polarisations":
        vv, vh = (images + 0.2) * np.sqrt(rng.gamma(8, 1 / 8, (2, *images.shape)))
        return jhbl.ImageSequence(vv, noise="speckle", other_channels={"V/H": vh}, geometry=dated)
    if kind == "coils":
        seen = images[:, None] * np.exp(1j * np.linspace((0, 1), (1, -1), 48).T)[:, None]
        shifted = np.fft.ifftshift(seen + rng.normal(0, 0.02, seen.shape), (2, 3))
        return jhbl.Measurements(np.fft.fftshift(np.fft.fft2(shifted, norm="ortho"), (2, 3)))
    return jhbl.ImageSequence(noisy(images), geometry=dated)


def assert_same(result, expected):
    assert saved_maps(result).keys() == saved_maps(expected).keys()
    for name, values in saved_maps(expected).items():
        found = saved_maps(result)[name]
        assert found.dtype.kind == values.dtype.kind, name
        np.testing.assert_array_equal(found, values.astype(found.dtype), name)
    assert result.baseline_frames == expected.baseline_frames
    for table in (jhbl.region_table, jhbl.event_table):
        np.testing.assert_equal(table(result), table(expected))


@pytest.fixture(scope="module")
def result():
    return jhbl.recover(data_of("images"))


@pytest.mark.parametrize("kind", ["images", "signals", "volume", "polarisations", "coils"])
def test_a_saved_result_is_whole(kind, tmp_path):
    result = jhbl.recover(data_of(kind), baseline=(0, 1))
    jhbl.save(result, tmp_path)
    opened = pickle.loads(pickle.dumps(jhbl.load(tmp_path)))  # as from a worker process
    assert result.change_mask.any()
    assert_same(opened, result)
    for name in ("geometry", "settings", "convergence", "noise_level", "automatic"):
        assert getattr(opened, name) == getattr(result, name)
    for name in ("complex_images", "coil_maps"):
        assert (getattr(result, name) is None) == (kind != "coils")
        np.testing.assert_array_equal(getattr(opened, name), getattr(result, name))
    assert opened.other_channels.keys() == result.other_channels.keys()
    changes = {"baseline": None, "sensitivity": 0.5, "only": "darker"}
    assert_same(jhbl.redraw(opened, **changes), jhbl.redraw(result, **changes))


def test_redrawing_gives_what_a_new_recovery_would(result):
    changes = {"baseline": "2021-03-16", "only": "brighter", "within": LEFT}
    before = result.change_mask.copy()
    assert_same(jhbl.redraw(result, **changes), jhbl.recover(data_of("images"), **changes))
    np.testing.assert_array_equal(result.change_mask, before)


def test_an_area_stays_until_it_is_cleared_and_moves_with_its_folder(result, tmp_path):
    jhbl.save(jhbl.redraw(result, within=LEFT), tmp_path / "a")
    opened = jhbl.load((tmp_path / "a").rename(tmp_path / "b"))
    assert result.change_mask[:, ~LEFT].any()
    for kept in (
        jhbl.redraw(opened, sensitivity=2),
        jhbl.recover(data_of("images"), **dict(opened.settings)),
    ):
        assert kept.change_mask[:, LEFT].any() and not kept.change_mask[:, ~LEFT].any()
    assert_same(jhbl.redraw(opened, within=None), result)


def test_a_loaded_result_is_saved_elsewhere_with_its_input(result, tmp_path, jhbl_command):
    jhbl.save(result, tmp_path / "a")
    jhbl.save(jhbl.load(tmp_path / "a"), tmp_path / "b", formats="npz")
    (tmp_path / "a" / "saved_input.npy").unlink()
    assert jhbl_command("run", tmp_path / "b" / "run.json", "-o", tmp_path / "c")[::2] == (0, "")
    assert_same(jhbl.load(tmp_path / "c"), result)
    assert (tmp_path / "c" / "maps.npz").exists()


def test_what_cannot_be_done_is_named(result, tmp_path):
    jhbl.save(result, tmp_path / "a")
    for cause, attempt in {
        "not smoothness": lambda: jhbl.redraw(result, smoothness=2),
        "from 0.25 to 4": lambda: jhbl.redraw(result, sensitivity=9),
        "exists": lambda: jhbl.save(result, tmp_path / "a"),
        "no format 'doc'": lambda: jhbl.save(result, tmp_path / "b", formats="doc"),
        "not str": lambda: jhbl.save("b", result),
        "no result": lambda: jhbl.load(tmp_path),
        "no such folder": lambda: jhbl.load(tmp_path / "b"),
        "jumps map is not saved": lambda: jhbl.load(tmp_path / "a").jumps,
    }.items():
        with pytest.raises(jhbl.InputError, match=cause):
            attempt()


def test_evidence_that_is_cut_off_or_pickled_is_refused(result, tmp_path):
    jhbl.save(result, tmp_path)
    path = tmp_path / "evidence.npz"
    with np.load(path) as file:
        members = dict(file)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(jhbl.InputError, match=r"evidence\.npz"):
        jhbl.load(tmp_path)
    np.savez(path, **members, more=np.array([print], object))
    with pytest.raises(jhbl.InputError, match=r"evidence\.npz"):
        jhbl.load(tmp_path)


def test_without_qt_the_viewer_is_refused_with_the_line_to_run(result, monkeypatch):
    monkeypatch.setattr("napari_jhbl.scripting.find_spec", lambda _: None)
    for attempt in (lambda: jhbl.show(result), jhbl.current_result):
        with pytest.raises(jhbl.InputError, match="pip install"):
            attempt()


def test_the_manuals_commands_run(tmp_path, monkeypatch, jhbl_command):
    monkeypatch.chdir(tmp_path)
    lines = "".join(examples("sh")).splitlines()
    assert len(lines) > 5
    for line in lines:
        code, _, errors = jhbl_command(*shlex.split(line, comments=True)[1:])
        assert code == 0, f"{line}: {errors}"


def test_the_manuals_program_runs_and_it_names_all_that_is_public(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("python")), names := {})
    assert names["both_ways"].change_mask.sum() > names["darker"].change_mask.sum() > 0
    assert all(f"`{name}`" in PAGE for name in jhbl.__all__)
