"""No result is lost, stale or half written."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from results import on_map, result_of
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.model.progress import finish
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.saving.atomic import drafting, replacing
from napari_jhbl.saving.formats import FORMATS
from napari_jhbl.saving.maps import _writer, tiffs
from napari_jhbl.saving.maps.arrays import real_maps
from napari_jhbl.saving.tiff import save_tiff

COMMANDS = {
    "run": "run in.npy -o out",
    "tiles": "tiles in.npy -o out",
    "simulate": "simulate in.npy -o out",
    "compare": "compare in.npy -o out --methods joint",
}


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    np.save("in.npy", noisy(moving_square(3)))


def contents(folder):
    return {str(p): p.read_bytes() if p.is_file() else None for p in Path(folder).rglob("*")}


def write_letters(text, names="abc"):
    with replacing([Path("out", name) for name in "abc"], overwrite=True) as draft:
        for name in names:
            (draft.new / name).write_text(text)


def letters():
    return {path.name: path.read_text() for path in Path("out").glob("[abc]")}


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_the_old_result_stays_when_the_disk_fills(jhbl_command, monkeypatch, command):
    def fill_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert jhbl_command(*command.split())[0] == 0
    before = contents("out")
    np.save("in.npy", noisy(moving_square(2)))
    monkeypatch.setattr(os, "fsync", fill_disk)
    code, _, message = jhbl_command(*command.split(), "--overwrite")
    assert (code, message) == (
        2,
        "Error: Cannot write into out: the disk is full, with no space left.\n",
    )
    assert {k: v for k, v in contents("out").items() if ".partial" not in k} == before


@contextmanager
def files_of_at_most(size):
    """The system then cuts a write short, as it does on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("limit", [100, 20_000, -200])
def test_a_geotiff_that_does_not_fit_is_an_error(rng, limit):
    values = rng.random((2, 64, 64))
    save_tiff(values, Path("whole.tif"), on_map())
    size = limit % Path("whole.tif").stat().st_size
    with files_of_at_most(size), pytest.raises(jhbl.InputError, match="larger than this disk"):
        save_tiff(values, Path("out/a.tif"), on_map())
    assert not Path("out").exists()


@pytest.mark.parametrize("kind", [None, *FORMATS])
def test_a_write_that_falls_short_is_put_down_to_the_disk_whoever_wrote(rng, kind):
    result = result_of(rng.random((2, 32, 32)))
    write = _writer(kind) if kind else tiffs.write
    with (
        pytest.raises(jhbl.InputError, match="out: a file is larger than this disk"),
        files_of_at_most(5000),
        replacing([Path("out/a")]) as draft,
    ):
        finish(write(real_maps(result), result.geometry, draft.new))


def test_a_full_disk_is_named_though_the_library_did_not_say_so(monkeypatch):
    def fill_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def write():
        with replacing([Path("out/a")]):
            raise RuntimeError("46080 requested and 28580 written")

    with pytest.raises(RuntimeError):
        write()
    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(jhbl.InputError, match="out: the disk is full"):
        write()


@pytest.mark.parametrize("fatal", [False, True])
@pytest.mark.parametrize("rename", range(6))
def test_old_and_new_never_mix_wherever_the_swap_stops(monkeypatch, rename, fatal):
    """A kill is played by a copy of the folder, taken just before that rename."""
    write_letters("old")
    renames, original = iter(range(99)), Path.replace

    def failing(source, target):
        if next(renames) == rename:
            shutil.copytree("out", "killed")
            raise OSError(errno.EIO, "Input/output error")
        return original(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(jhbl.InputError):
        write_letters("new", "bc")
    if fatal:
        shutil.rmtree("out")
        Path("killed").rename("out")
        assert len(set(letters().values())) <= 1
        assert "c" not in letters() or len(letters()) == 3
        with drafting(Path("out"), "c"):
            pass
    went_through = fatal and rename > 0
    assert letters() == (
        dict.fromkeys("bc", "new") if went_through else dict.fromkeys("abc", "old")
    )
    assert not list(Path("out").glob(".*"))


def test_one_kind_of_run_replaces_the_other_and_spares_the_users_files(jhbl_command):
    assert jhbl_command("tiles", "in.npy", "-o", "out")[0] == 0
    mine = [Path("out", name) for name in ("notes.txt", "uncertainty.tif", ".mine.partial")]
    leftover = Path("out", ".0123456789ab.partial")
    for path in (*mine, leftover):
        path.write_text("mine")
    np.save("in.npy", noisy(moving_square(2)))
    assert jhbl_command("run", "in.npy", "-o", "out", "--overwrite")[0] == 0
    assert len(load_results(Path("out"))[0].maps["edges"][0]) == 2
    assert not list(Path("out").glob("*.zarr")) and not leftover.exists()
    refusal = jhbl_command("run", "in.npy", "-o", "out", "--overwrite", "--uncertainty")[2]
    assert "no part of the result" in refusal
    Path("out/edges.tif.ovr").write_text("a GIS's overviews")
    assert jhbl_command("tiles", "in.npy", "-o", "out", "--overwrite")[0] == 0
    assert not list(Path("out").glob("edges.tif*"))
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_a_second_job_is_refused_until_the_first_dies(jhbl_command):
    script = """
import pathlib
from napari_jhbl.saving.atomic import drafting
with drafting(pathlib.Path("out"), "run.json") as draft:
    draft.begin()
    (draft.new / "uncertainty.tif").write_text("half")
    print(flush=True)
    input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as first:
        first.stdout.readline()
        for command in ("tiles", "run"):
            code, _, message = jhbl_command(command, "in.npy", "-o", "out", "--overwrite")
            assert code == 2 and "Another job" in message
        first.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    assert jhbl_command("run", "in.npy", "-o", "out")[0] == 0
    assert not list(Path("out").glob(".*")) + list(Path("out").glob("uncertainty*"))


@pytest.mark.parametrize("command", [*COMMANDS, "batch", "reproduce"])
@pytest.mark.parametrize("output", ["in.npy/out", "x" * 300, "loop/out"])
def test_an_unusable_output_is_refused_before_the_work(jhbl_command, command, output):
    Path("loop").symlink_to("loop")
    inputs = [] if command == "reproduce" else ["in.npy"]
    code, printed, message = jhbl_command(command, *inputs, "-o", output)
    assert (code, printed, message.count("\n")) == (2, "", 1)
    assert "Cannot write" in message


def test_a_disk_without_room_is_refused_before_the_work(jhbl_command, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    for command in ("run", "tiles"):
        code, printed, message = jhbl_command(command, "in.npy", "-o", "out")
        assert code == 2 and "is free" in message and "Preparing" not in printed


def test_a_study_runs_again_where_it_is_moved_or_copied(jhbl_command, tmp_path):
    def input_of(study):
        return Path(load_results(study / "out")[0].job.inputs[0])

    jhbl_command("run", "in.npy", "-o", "out")
    copied = shutil.copytree(tmp_path / "study", tmp_path / "copied")
    assert input_of(copied) == copied / "in.npy"
    np.save(copied / "in.npy", moving_square(2))  # another study, which merely got the result
    assert input_of(copied) == tmp_path / "study" / "in.npy"
    os.chdir(tmp_path)
    Path("study").rename("moved")
    assert jhbl_command("run", "moved/out/run.json", "-o", "again")[::2] == (0, "")


def test_it_runs_where_only_the_output_can_be_written():
    """No folder can be made below a file, which holds for root too, unlike permission bits."""
    script = """
import os, tempfile
from napari_jhbl.cli import main
tempfile._candidate_tempdir_list = lambda: [os.environ["TMPDIR"]]
main(["simulate", "in.npy", "-o", "out"])
"""
    places = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "TMPDIR")
    nowhere = dict.fromkeys(places, str(Path("in.npy", "home").absolute()))
    subprocess.run([sys.executable, "-c", script], env=os.environ | nowhere, check=True)
    assert sorted(path.name for path in Path().rglob("*")) == sorted(
        ["in.npy", "out", "measurements.npz", "simulation.png"]
    )
