"""A job from file to folder: what reaches the folder, and that no finished work is lost."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
from scenes import kspace_of, moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.jobs import opening_job, stamps
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.progress import finish
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.runtime import memory
from napari_jhbl.saving.digests import fingerprint
from napari_jhbl.saving.record import Job

LEFT = np.indices((40, 48))[1] < 24


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", noisy(moving_square(3)))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_run_says_what_changed_and_whether_it_lasted(jhbl_command):
    images = np.full((6, 40, 48), 0.5)
    images[2:, 5:17, 5:17], images[3, 25:33, 30:38] = 0.1, 1
    np.save("in.npy", noisy(images, 0.02))
    lines = jhbl_command("run", "in.npy", "-o", "out")[1].splitlines()
    clearing, ship = (line for line in lines if line.startswith(("  1. ", "  2. ")))
    assert "got darker by 0." in clearing and "frame 2:" in clearing and "It lasted" in clearing
    assert "frames 3 to 4" in ship and "did not last" in ship
    np.save("in.npy", noisy(images[:2], 0.02))
    assert "No change is marked" in jhbl_command("run", "in.npy", "-o", "still")[1]


def test_a_volume_is_one_folder_that_lies_on_its_input(jhbl_command):
    volumes = noisy(np.stack([moving_square(2)] * 3, axis=1)).astype("f4")
    affine = np.diag([2.0, 2, 3, 1])
    nibabel.save(nibabel.Nifti1Image(volumes.T, affine), "head.nii")
    Path("out").mkdir()
    Path("out/edges.nii.gz").write_text("mine")
    words = ("run", "head.nii", "--slice", "all", "-o")
    assert "edges.nii.gz exists" in jhbl_command(*words, "out")[2]
    assert "mm³" in jhbl_command(*words, "new")[1]
    mask = nibabel.load("new/change_mask.nii.gz")
    np.testing.assert_array_equal(mask.affine, affine)
    np.testing.assert_array_equal(mask.get_fdata().T, jhbl.load("new").change_mask)


@pytest.mark.parametrize("kind", ["channels", "slices"])
def test_a_saved_input_and_its_fingerprint_cover_all_of_it(kind):
    def made(last):
        first, second = (noisy(moving_square(2), seed=seed) for seed in (0, last))
        if kind == "channels":
            return jhbl.ImageSequence(first, other_channels={"VH": second})
        return MeasuredVolume([jhbl.Measurements(kspace_of(x)) for x in (first, second)])

    jhbl.save(jhbl.recover(made(1)), "out")
    again = finish(opening_job(load_results(Path("out").rename("moved"))[0].job)).data
    assert fingerprint(again) == fingerprint(made(1)) != fingerprint(made(2))


def test_redraw_gives_the_folder_of_a_new_run_and_needs_no_input(jhbl_command, monkeypatch):
    np.save("left.npy", LEFT)
    flags = ("--baseline", "0", "--only", "darker", "--within", "left.npy")
    jhbl_command("run", "in.npy", "-o", "direct", "--format", "cfl", *flags)
    jhbl_command("run", "in.npy", "-o", "out", "--format", "cfl")
    Path("in.npy").unlink()
    monkeypatch.setattr("napari_jhbl.pipeline.recovery", None)
    assert contents("out")["change_mask.tif"] != contents("direct")["change_mask.tif"]
    assert jhbl_command("redraw", "out", *flags)[::2] == (0, "")
    direct, redrawn = contents("direct"), contents("out")
    assert direct.keys() == redrawn.keys()
    assert {n for n in direct if direct[n] != redrawn[n]} <= {"run.json", "overview.png"}
    for key in ("inputs", "settings", "formats", "input_sha256", "input_stamp", "notes"):
        assert json.loads(direct["run.json"])[key] == json.loads(redrawn["run.json"])[key]
    Path("left.npy").unlink()
    assert jhbl_command("redraw", "out", "--only", "both", "-o", "both")[0] == 0
    assert not jhbl.load("both").change_mask[:, ~LEFT].any()
    assert jhbl_command("redraw", "out", "--reset")[0] == 0
    assert jhbl.load("out").change_mask[:, ~LEFT].any()
    assert "saved_region.npy" not in contents("out")


def test_redraw_takes_a_folder_of_slices_and_a_tiled_one(jhbl_command):
    for folder in ("slices/slice_000", "slices/slice_003"):
        jhbl_command("run", "in.npy", "-o", folder)
    jhbl_command("tiles", "in.npy", "-o", "tiled")
    expected = jhbl.redraw(jhbl.load("tiled"), only="darker").change_direction
    assert set(np.unique(expected)) == {-1, 0}
    for folder in ("slices", "tiled"):
        assert "got darker" in jhbl_command("redraw", folder, "--only", "darker")[1]
    for folder in ("slices/slice_000", "slices/slice_003", "tiled"):
        np.testing.assert_array_equal(jhbl.load(folder).change_direction, expected)
    with pytest.raises(jhbl.InputError, match="slice_000"):
        jhbl.load("slices")


def test_a_redraw_that_fails_changes_nothing(jhbl_command, monkeypatch):
    jhbl_command("run", "in.npy", "-o", "out")
    before = contents("out")
    np.save("small.npy", np.ones((5, 5)))
    for flags, cause in (("--baseline 7", "baseline"), ("--within small.npy", "small.npy")):
        code, _, message = jhbl_command("redraw", "out", *flags.split())
        assert code == 2 and cause in message.lower()
    monkeypatch.setattr("napari_jhbl.saving.output.write_regions", raising(MemoryError()))
    assert jhbl_command("redraw", "out", "--only", "darker")[0] == 2
    assert contents("out") == before


def test_the_stamps_see_a_date_in_a_linked_folder_and_another_area():
    for folder in ("archive", "site"):
        Path(folder).mkdir()
    Path("site/dates").symlink_to("../archive")
    Path("archive/back").symlink_to("../site")
    np.save("left.npy", LEFT)
    job = Job.of_record({"inputs": ["site"], "reading": {}, "settings": {"within": "left.npy"}})
    first = stamps(job, Path("out"))
    assert stamps(job, Path("out")) == first
    np.save("archive/20210304.npy", LEFT)
    np.save("left.npy", LEFT[1:])
    assert all(value != first[name] for name, value in stamps(job, Path("out")).items())


def test_batch_runs_again_after_a_date_came_through_a_link(jhbl_command, monkeypatch):
    def in_this_process(_, tasks, done, processes):
        for index, task in enumerate(tasks):
            done(index, task())

    monkeypatch.setattr("napari_jhbl.scale.workers.Workers.run", in_this_process)
    Path("site").mkdir()
    for day, image in enumerate(noisy(moving_square(4)), 1):
        Path(f"archive/2021030{day}").mkdir(parents=True)
        Path(f"site/2021030{day}").symlink_to(f"../archive/2021030{day}")
        if day == 4:
            assert "1 done" in jhbl_command("batch", "site", "-o", "out")[1]
            assert "1 skipped" in jhbl_command("batch", "site", "-o", "out")[1]
        np.save(f"archive/2021030{day}/image.npy", image)
    assert "1 done" in jhbl_command("batch", "site", "-o", "out")[1]
    assert len(jhbl.load("out/site").edges) == 4


def test_error_bars_that_would_not_fit_are_refused_before_the_start(jhbl_command, monkeypatch):
    monkeypatch.setattr(memory, "ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 1.5 * memory.peak_bytes(data))
    data = jhbl.ImageSequence(np.load("in.npy"))
    code, printed, message = jhbl_command("run", "in.npy", "-o", "out", "--uncertainty")
    assert code == 2 and "error bars" in message and "Preparing" not in printed
    assert jhbl_command("run", "in.npy", "-o", "out")[0] == 0


@pytest.mark.parametrize("error", [MemoryError(), KeyboardInterrupt()], ids=repr)
def test_a_result_outlasts_its_error_bars(jhbl_command, monkeypatch, error):
    monkeypatch.setattr("napari_jhbl.model.result.ErrorBars.compute", raising(error))
    code, _, message = jhbl_command("run", "in.npy", "-o", "out", "--uncertainty")
    assert code and ("is saved in out" in message) == isinstance(error, MemoryError)
    assert jhbl.load("out").change_mask.any() and not list(Path("out").glob(".*"))


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (MemoryError(), "out of memory"),
        (OSError(errno.ENOSPC, "No space"), "into out: the disk is full"),
        (OSError(errno.EIO, "I/O error", "fonts/a.ttf"), "Cannot use fonts/a.ttf"),
    ],
)
def test_a_result_outlasts_its_reports_and_redraw_makes_them(
    jhbl_command, monkeypatch, error, cause
):
    with monkeypatch.context() as patch:
        patch.setattr("napari_jhbl.saving.output.write_regions", raising(error))
        code, _, message = jhbl_command("run", "in.npy", "-o", "out", "--format", "npz")
    assert code == 2 and "maps are saved" in message and cause in message
    assert jhbl_command("redraw", "out", "--format", "npz")[0] == 0
    assert {"overview.png", "change_events.csv", "maps.npz"} <= contents("out").keys()


def test_a_run_goes_on_when_nobody_reads_what_it_prints(jhbl_command, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as closed, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", closed)
        assert jhbl_command("run", "in.npy", "-o", "out")[0] == 0
    assert "overview.png" in contents("out")


def test_ctrl_c_while_reading_leaves_nothing(jhbl_command, monkeypatch):
    monkeypatch.setattr("napari_jhbl.cli.console.say", raising(KeyboardInterrupt()))
    assert jhbl_command("run", "in.npy", "-o", "new/out")[0] == 130
    assert not Path("new").exists()


@pytest.mark.parametrize(
    ("words", "more"),
    [
        ("--help", "numpy"),
        ("info k.npz", "scipy.fft scipy.ndimage numba tifffile PIL rich"),
        ("run k.npz -o out", "rich"),
    ],
)
def test_a_command_imports_nothing_heavy_that_it_does_not_need(words, more):
    heavy = "dask finufft h5py imageio matplotlib napari nibabel pandas pydicom pyproj rasterio"
    heavy += " scipy.interpolate scipy.optimize scipy.signal scipy.spatial scipy.stats"
    np.savez("k.npz", kspace=jhbl.simulate(moving_square(3), snr_db=15).kspace)
    command = [sys.executable, "-X", "importtime", "-m", "napari_jhbl", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    unwanted = tuple(f"{name}." for name in f"{heavy} skimage xarray zarr {more}".split())
    assert "typer" in imported
    assert not [name for name in imported if f"{name}.".startswith(unwanted)]
