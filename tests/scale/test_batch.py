import os
from functools import partial

import h5py
import numpy as np
import psutil
import pytest
import tifffile
from distributed import LocalCluster
from results import on_map
from scenes import kspace_of, moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.jobs import stamps
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.saving.tiff import save_tiff
from napari_jhbl.scale.batch import plan, run_batch
from napari_jhbl.scale.workers import Workers

# A kernel rounds differently in the process that compiled it than in one that loads it.
assert_same = partial(np.testing.assert_allclose, rtol=0, atol=1e-5)


def write_sequences(folder, count):
    folder.mkdir()
    for seed in range(count):
        np.save(folder / f"scan{seed}.npy", noisy(moving_square(), seed=seed))
    return folder


def test_a_bad_file_stops_nothing_and_a_rerun_does_what_is_left(tmp_path, jhbl_command):
    inputs, out = write_sequences(tmp_path / "in", 3), tmp_path / "out"
    (inputs / "bad.tif").write_text("no pixels")
    with h5py.File(inputs / "knee.h5", "w") as file:
        file["kspace"], file.attrs["acquisition"] = kspace_of(noisy(moving_square(2))), "CORPD"
    code, printed, errors = jhbl_command("batch", inputs, "-o", out)
    assert (code, errors.count("\n")) == (1, 1)
    assert "bad.tif" in errors and "5 done, 0 skipped, 1 failed" in printed
    second_slice = jhbl.recover(jhbl.read(inputs / "knee.h5", slice=1)).edges
    assert_same(tifffile.imread(out / "knee/slice_001/edges.tif"), second_slice[0])

    (inputs / "bad.tif").unlink()
    (out / "scan0" / "run.json").rename(out / "scan0" / ".0123456789ab.partial")
    np.save(inputs / "scan1.npy", moving_square(3))
    assert "2 done, 3 skipped" in jhbl_command("batch", inputs, "-o", out)[1]
    assert not list(out.rglob("*.partial"))
    assert (
        "1 done, 0 skipped"
        in jhbl_command("batch", inputs / "scan2.npy", "-o", out, "--smoothness", 2)[1]
    )


class InThisProcess:
    def run(self, tasks, done, processes):
        Workers(1).run(tasks, done, processes=False)


def batch(inputs, out):
    """The folders that were written."""
    outcomes = []
    run_batch(plan(inputs, out, Reading(), Settings()), InThisProcess(), outcomes.append)
    assert not any(outcome.error for outcome in outcomes)
    return [outcome.item.folder.name for outcome in outcomes if not outcome.skipped]


def write_frames(folder, count=2):
    folder.mkdir(parents=True)
    for number, frame in enumerate(noisy(moving_square(count))):
        tifffile.imwrite(folder / f"{number}.tif", frame)
    return folder


def test_inputs_of_one_name_keep_a_folder_each(tmp_path):
    anna, ben = (write_sequences(tmp_path / name, 1) / "scan0.npy" for name in ("anna", "ben"))
    out = tmp_path / "out"
    late, outcomes = plan([ben], out, Reading(), Settings()), []
    assert batch([anna], out) == ["scan0"]
    run_batch(late, InThisProcess(), outcomes.append)
    assert "holds the result of" in outcomes[0].error
    assert batch([ben], out) == ["scan0 (2)"]
    assert batch([ben, anna], out) == []
    assert load_results(out / "scan0")[0].job.inputs == (str(anna),)


def test_a_folder_of_the_users_own_is_not_written_into(tmp_path):
    (mine := tmp_path / "out" / "scan0").mkdir(parents=True)
    for name in ("overview.png", "notes.txt"):
        (mine / name).write_text("mine")
    (item,) = plan([write_sequences(tmp_path / "in", 1)], mine.parent, Reading(), Settings())
    assert item.folder.name == "scan0 (2)"


def test_renamed_frames_are_run_again(tmp_path):
    frames = write_frames(tmp_path / "frames")
    assert batch([frames], frames / "out") == ["frames"]
    assert batch([frames], frames / "out") == []
    (frames / "0.tif").rename(frames / "2.tif")
    assert batch([frames], frames / "out") == ["frames"]


def test_each_sequence_in_a_mixed_folder_gets_a_job(tmp_path):
    for name in ("p1", "p2", "more/p4"):
        write_frames(tmp_path / name)
    np.save(tmp_path / "p3.npy", moving_square())
    (tmp_path / "README").write_text("Four patients, two sites")
    for name, east in (("site1", 5e5), ("site2", 6e5)):
        geometry = on_map(transform=(10, 0, east, 0, -10, 42e5))
        save_tiff(moving_square(), tmp_path / f"{name}.tif", geometry)
    batch([tmp_path / "p3.npy"], tmp_path / "out")
    items = plan([tmp_path], tmp_path / "out", Reading(), Settings())
    assert sorted(item.folder.name for item in items) == ["p1", "p2", "p3", "p4", "site1", "site2"]


def test_a_trajectory_is_no_job_but_part_of_one(tmp_path):
    for name, sizes in (("spokes", (1, 32, 8)), ("t", (3, 32, 8))):
        (tmp_path / f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, sizes))}\n")
        np.ones(sizes, "c8").tofile(tmp_path / f"{name}.cfl")
    (item,) = plan(sorted(tmp_path.iterdir()), tmp_path / "out", Reading(), Settings())
    before = stamps(item.job, item.folder)
    os.utime(tmp_path / "t.cfl", (0, 0))
    assert item.folder.name == "spokes" and stamps(item.job, item.folder) != before


def test_a_local_worker_that_dies_loses_only_its_own_task():
    outcomes = {}
    Workers(2).run(
        [partial(os._exit, 1), partial(abs, -3), partial(abs, -4)], outcomes.__setitem__, True
    )
    assert "worker died" in str(outcomes.pop(0))
    assert outcomes == {1: 3, 2: 4}


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(tmp_path):
    inputs = write_sequences(tmp_path / "in", 5)
    items, outcomes = plan([inputs], tmp_path / "out", Reading(), Settings()), []
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster:
        victim = psutil.Process(cluster.workers[0].pid)
        ports = [
            c
            for p in (psutil.Process(), victim)
            for c in p.net_connections()
            if c.status == "LISTEN"
        ]
        assert {port.laddr.ip for port in ports} == {"127.0.0.1"}

        def report(outcome):
            outcomes.append(outcome)
            if len(outcomes) == 2:
                victim.kill()

        run_batch(items, Workers(scheduler=cluster.scheduler_address), report)
        assert not victim.is_running()
    assert [outcome.error for outcome in outcomes] == [None] * 5
    for item in items:
        serial = jhbl.recover(jhbl.read(item.job.inputs))
        assert_same(tifffile.imread(item.folder / "reconstruction.tif"), serial.reconstruction)


def test_a_bad_scheduler_address_is_named():
    with pytest.raises(jhbl.InputError, match="No Dask scheduler answers at nonsense://"):
        Workers(scheduler="nonsense://127.0.0.1:1").run([int], print, False)


def test_all_slices_become_one_volume_only_on_request(tmp_path):
    volume = np.stack([noisy(moving_square(), seed=seed) for seed in range(3)], axis=1)
    tifffile.imwrite(
        source := tmp_path / "a.tif", volume.astype("f4"), imagej=True, metadata={"axes": "TZYX"}
    )
    apart, whole = (
        plan([source], tmp_path / "out", Reading(slice=n), Settings()) for n in (None, "all")
    )
    assert [item.folder.name for item in apart] == ["slice_000", "slice_001", "slice_002"]
    outcomes = []
    for _ in range(2):
        run_batch(whole, InThisProcess(), outcomes.append)
    assert [(outcome.error, outcome.skipped) for outcome in outcomes] == [
        (None, False),
        (None, True),
    ]
    assert tifffile.imread(tmp_path / "out/a/reconstruction.tif").shape == volume.shape
