import csv
import json
import shutil
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.saving.picture import result_maps
from napari_jhbl.solvers import METHODS


@pytest.fixture
def measured(tmp_path, monkeypatch, jhbl_command):
    monkeypatch.chdir(tmp_path)
    np.save("truth.npy", moving_square())
    assert jhbl_command("simulate", "truth.npy", "-o", "sim", "--snr-db", 15, "--seed", 2)[0] == 0
    return "sim/measurements.npz"


def test_run_writes_what_the_api_returns_and_repeats_exactly(measured, jhbl_command, monkeypatch):
    flags = ("--method", "refined", "--change-threshold", 0.3)
    assert jhbl_command("run", measured, "-o", "a", *flags)[0] == 0
    data = jhbl.simulate(moving_square(), snr_db=15, seed=2)
    expected = jhbl.recover(data, "refined", change_threshold=0.3)
    record = json.loads(Path("a/run.json").read_text())
    assert record["noise_level"] == pytest.approx(data.sigma, rel=0.05)
    assert record["converged"] and record["versions"]["napari-jhbl"] == jhbl.__version__
    assert iio.imread("a/overview.png").shape[1] > 500
    monkeypatch.chdir("sim")
    assert jhbl_command("run", "../a/run.json", "-o", "../b")[::2] == (0, "")
    for name in result_maps(expected):
        for folder in "ab":
            np.testing.assert_array_equal(
                tifffile.imread(f"../{folder}/{name}.tif"), getattr(expected, name)
            )


def test_a_version_1_record_repeats_and_warns_of_other_input(jhbl_command, tmp_path):
    code, _, warning = jhbl_command("run", Path(__file__).with_name("run_v1.json"), "-o", tmp_path)
    assert code == 0
    assert "input has changed" in warning
    assert "version 0.1.0" in warning and "Defaults may have changed" in warning
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["smoothness"] == 1.5


def test_a_version_1_record_finds_the_input_of_its_moved_study(jhbl_command, tmp_path):
    record = json.loads(Path(__file__).with_name("run_v1.json").read_text())
    for name in ("scans", "out"):
        (tmp_path / name).mkdir()
    np.save(tmp_path / "scans" / "a.npy", moving_square(2))
    record["inputs"] = [str(tmp_path / "old" / "study" / "scans" / "a.npy")]
    (tmp_path / "out" / "run.json").write_text(json.dumps(record))
    code, _, warning = jhbl_command("run", tmp_path / "out" / "run.json", "-o", tmp_path / "new")
    assert code == 0 and f"{tmp_path / 'scans' / 'a.npy'} is taken" in warning


def test_a_doubt_is_printed_as_a_warning(jhbl_command, tmp_path):
    images = noisy(moving_square(2))
    images[1] = 1 - images[1]
    np.save(tmp_path / "a.npy", images)
    for command in ("run", "tiles"):
        _, printed, errors = jhbl_command(command, tmp_path / "a.npy", "-o", tmp_path / command)
        assert errors.startswith("Warning: Most of the scene") and "Warning" not in printed


def test_error_bars_are_written_on_request_and_on_a_repeat(measured, jhbl_command):
    assert "Error bars" in jhbl_command("run", measured, "-o", "a", "--uncertainty")[1]
    jhbl_command("run", "a/run.json", "-o", "b")
    expected = jhbl.recover(jhbl.read(measured)).uncertainty
    np.testing.assert_allclose(tifffile.imread("b/uncertainty.tif"), expected, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_on_signals(method, jhbl_command, tmp_path):
    jhbl_command("simulate", "sample:example1", "-o", tmp_path / "m.npz")
    assert jhbl_command("run", tmp_path / "m.npz", "-o", tmp_path, "--method", method)[0] == 0
    assert tifffile.imread(tmp_path / "edges.tif")[0, 88] == pytest.approx(1.76, abs=0.25)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run missing.tif -o out", "no such file"),
        ("run truth.npy -o out --smoothness 0", "from 0.25 to 4"),
        ("run truth.npy -o out --method magic", "no method"),
        ("run truth.npy -o truth.npy", "Cannot write"),
        ("run truth.npy -o out --method tv --uncertainty", "needs the method joint"),
        ("run sample:cat -o out", "no sample"),
        ("run [b]x.json -o out", "[b]x.json"),
        ("simulate truth.npy -o sim", "--overwrite"),
        ("simulate sim/measurements.npz -o out", "measurements already"),
        ("tiles sim/measurements.npz -o out", "only images"),
        ("tiles truth.npy -o out --tile 50", "multiple of 8"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(measured, jhbl_command, words, cause):
    code, _, message = jhbl_command(*words.split())
    assert code == 2
    assert cause in message
    assert message.count("\n") == 1
    assert not Path("out").exists()


def test_a_slip_in_an_edited_record_is_named_by_its_line(jhbl_command, tmp_path):
    (tmp_path / "run.json").write_text('{\n"format_version": 1,\n}')
    code, _, message = jhbl_command("run", tmp_path / "run.json", "-o", tmp_path / "out")
    assert code == 2
    assert "not valid JSON" in message
    assert "line " in message


def test_results_are_replaced_only_when_asked_and_never_the_input(measured, jhbl_command):
    jhbl_command("run", measured, "-o", "a")
    assert jhbl_command("run", measured, "-o", "a")[0] == 2
    assert "replace the input" in jhbl_command("run", "a/edges.tif", "-o", "a", "--overwrite")[2]
    assert jhbl_command("run", measured, "-o", "a", "--overwrite", "--no-reconstruct")[0] == 0
    assert not Path("a/reconstruction.tif").exists()


def test_info_says_what_was_found(measured, jhbl_command):
    printed = jhbl_command("info", measured)[1]
    for words in ("k-space, 4 frames of 40×48", "Content: "):
        assert words in printed


def test_help_lists_every_setting(jhbl_command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    printed = jhbl_command("run", "--help")[1]
    for name in (*Settings.declarations(), *Reading.declarations()):
        assert name.split("_")[-1] in printed


def test_compare_scores_and_keeps_a_name_as_text(measured, jhbl_command):
    shutil.copy(measured, "=1+1.npz")
    assert jhbl_command("compare", "=1+1.npz", "-o", "c", "--methods", "joint,cf")[0] == 0
    joint, plain = csv.DictReader(Path("c/scores.csv").read_text("utf-8-sig").splitlines())
    assert (joint["input"], joint["method"]) == ("'=1+1", "joint")
    assert float(joint["PSNR (dB)"]) > float(plain["PSNR (dB)"]) > 20
    assert len(list(Path("c").glob("*.png"))) == 3


def test_compare_goes_on_past_a_method_that_refuses(measured, jhbl_command):
    kspace = jhbl.read(measured).kspace
    kspace[1] = 0
    np.savez("gap.npz", kspace=kspace)
    code, printed, _ = jhbl_command("compare", "gap.npz", "-o", "c", "--methods", "cf,joint")
    assert code == 0
    assert "no scores without a truth" in printed
    assert "Frame 1 has no samples" in Path("c/scores.csv").read_text("utf-8-sig")


def test_reproduce_draws_eight_figures(jhbl_command, tmp_path):
    assert jhbl_command("reproduce", "-o", tmp_path)[0] == 0
    spreads = [np.std(iio.imread(path)) for path in tmp_path.glob("figure*.png")]
    assert len(spreads) == 8 and min(spreads) > 10


def test_without_a_display_the_sample_runs_headless(jhbl_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("napari_jhbl.cli.view.has_display", lambda: False)
    code, printed, _ = jhbl_command()
    folder = Path("jhbl-output", "sample-1")
    assert code == 0 and str(folder) in printed
    assert tifffile.imread(folder / "reconstruction.tif").shape == (6, 128, 128)
