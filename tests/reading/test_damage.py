"""Whatever is wrong with a file, the outcome is data or our own message."""

import gzip
import io as streams
import os
import pickle
import signal
import struct
import threading
import time
import tracemalloc
import zipfile

import h5py
import nibabel
import numpy as np
import pytest
import raw_writers
import tifffile
import writers
from PIL import Image, ImageFile
from scenes import kspace_of, moving_square, noisy
from scipy import io

import napari_jhbl as jhbl
from napari_jhbl.reading import helper_process
from napari_jhbl.saving.measurements import save_measurements

IMAGES = noisy(moving_square(3, 16, 20))
BYTES = (IMAGES.clip(0, 1) * 255).astype(np.uint8)
KSPACE = kspace_of(IMAGES)
LAST = np.moveaxis(KSPACE, 0, -1)
LINES = [raw_writers.Line(k[None], {"line": y}) for y, k in enumerate(KSPACE[0])]
TRIALS = 40


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("kspace", data=KSPACE, compression="gzip")


def write_animation(path):
    first, *rest = map(Image.fromarray, BYTES)
    first.save(path, save_all=True, append_images=rest)


WRITERS = {
    "plain.tif": lambda p: tifffile.imwrite(p, BYTES, photometric="minisblack", metadata=None),
    "imagej.tif": lambda p: tifffile.imwrite(p, BYTES, imagej=True, metadata={"axes": "TYX"}),
    "lzw.ome.tif": lambda p: tifffile.imwrite(
        p, BYTES, compression="lzw", metadata={"axes": "TYX"}
    ),
    "geo.tif": lambda p: tifffile.imwrite(p, IMAGES[0], tile=(16, 16), extratags=writers.GEOTAGS),
    "a.png": lambda p: Image.fromarray(BYTES[0]).save(p),
    "a.jpg": lambda p: Image.fromarray(BYTES[0]).save(p),
    "a.bmp": lambda p: Image.fromarray(BYTES[0]).save(p),
    "a.gif": write_animation,
    "a.dcm": lambda p: writers.dicom(p, BYTES),
    "a.nii": lambda p: nibabel.Nifti1Image(IMAGES.T[:, :, None], np.eye(4)).to_filename(p),
    "a.nii.gz": lambda p: nibabel.Nifti1Image(IMAGES.T[:, :, None], np.eye(4)).to_filename(p),
    "a.npy": lambda p: np.save(p, KSPACE),
    "a.npz": lambda p: save_measurements(jhbl.simulate(IMAGES), p),
    "5.mat": lambda p: io.savemat(p, {"kspace": LAST}),
    "7.mat": lambda p: io.savemat(p, {"kspace": LAST}, do_compression=True),
    "73.mat": lambda p: writers.matlab73(p, kspace=LAST),
    "a.h5": write_hdf5,
    "3.nc": lambda p: writers.netcdf(p, {"a": ("time y x", IMAGES, {})}, classic=True),
    "a.mrd": lambda p: raw_writers.mrd(p, raw_writers.Protocol(20, 16), LINES),
    "a.dat": lambda p: raw_writers.siemens_vd(p, raw_writers.Protocol(20, 16), LINES),
    "a.cfl": lambda p: writers.cfl(p, KSPACE[0]),
    "a.hdr": lambda p: writers.cfl(p, KSPACE[0]),
}


def read_or_refuse(path):
    try:
        return jhbl.read(path, size_limit_gb=0.05)
    except jhbl.InputError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)
        return None


def values(data):
    return data.kspace if isinstance(data, jhbl.Measurements) else data.images


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_off_file_is_refused_or_still_whole(tmp_path, name, rng, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)  # as importing sarpy leaves it
    WRITERS[name](path := tmp_path / name)
    whole, expected = path.read_bytes(), values(jhbl.read(path))
    for length in (0, 1, *rng.integers(2, len(whole), TRIALS // 2)):
        path.write_bytes(whole[:length])
        if (data := read_or_refuse(path)) is not None:
            np.testing.assert_array_equal(values(data), expected)


@pytest.mark.parametrize("name", WRITERS)
def test_a_corrupted_file_gives_data_or_one_message(tmp_path, name, rng):
    WRITERS[name](path := tmp_path / name)
    whole, refusals = np.frombuffer(path.read_bytes(), np.uint8), 0
    for trial in range(TRIALS):
        damaged = whole.copy()
        reach = min(len(whole), (64, 400, 3000, len(whole))[trial % 4])
        damaged[rng.integers(0, reach, 4)] = rng.choice(
            [0, 1, 127, 255, *rng.integers(0, 256, 4)], 4
        )
        path.write_bytes(damaged.tobytes())
        refusals += read_or_refuse(path) is None
    assert refusals or name == "a.cfl"  # any bytes are numbers


@pytest.mark.parametrize("name", [*WRITERS, "a.xyz"])
def test_a_mislabelled_file_is_refused(tmp_path, name):
    (tmp_path / name).write_text("These are no pixels.\n" * 20)
    assert read_or_refuse(tmp_path / name) is None


@pytest.mark.parametrize("mishap", [(os.abort,), (time.sleep, 60)], ids=["crash", "hang"])
def test_a_library_that_crashes_or_hangs_costs_one_message(tmp_path, monkeypatch, mishap):
    write_hdf5(path := tmp_path / "a.h5")
    with monkeypatch.context() as patched:
        patched.setattr(helper_process, "PATIENCE_SECONDS", 0.3)
        with pytest.raises(jhbl.InputError, match="crashed or hung"):
            helper_process.safely([path], *mishap)
    assert jhbl.read(path).shape == IMAGES.shape


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
def test_a_job_that_is_suspended_while_it_reads_goes_on(tmp_path, monkeypatch):
    write_hdf5(path := tmp_path / "a.h5")
    helper = helper_process.safely([path], os.getpid)
    monkeypatch.setattr(helper_process, "PATIENCE_SECONDS", 0.3)
    os.kill(helper, signal.SIGSTOP)
    (resume := threading.Timer(0.8, os.kill, (helper, signal.SIGCONT))).start()
    assert helper_process.safely([path], os.getpid) == helper
    resume.join()


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    np.savez(tmp_path / "a.npz", kspace=np.array([{}, {}]))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    for path in tmp_path.iterdir():
        with pytest.raises(jhbl.InputError, match="pickled"):
            jhbl.read(path)


def test_a_header_past_the_size_limit_is_refused_before_any_allocation(tmp_path):
    huge, header = (5000, 30000, 30000), streams.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f4", "fortran_order": False, "shape": huge}
    )
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("images.npy", header.getvalue())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("images", huge, "f4", chunks=(1, 64, 64))
    nifti = nibabel.Nifti1Header()
    nifti.set_data_shape((30000, 30000, 1, 5000))
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(nifti.binaryblock + bytes(4)))
    writers.cfl(tmp_path / "a", KSPACE)
    (tmp_path / "a.hdr").write_text("# Dimensions\n30000 30000 1 5000\n")
    writers.dicom(tmp_path / "a.dcm", BYTES, Rows=60000, Columns=60000)
    tifffile.imwrite(tmp_path / "a.tif", BYTES[0], metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[tag].overwrite(10**6, dtype="I")
    io.savemat(tmp_path / "a.mat", {"x": IMAGES})
    declared = (
        (tmp_path / "a.mat")
        .read_bytes()
        .replace(struct.pack("<3i", *IMAGES.shape), struct.pack("<3i", *huge))
    )
    (tmp_path / "a.mat").write_bytes(declared)
    tracemalloc.start()
    for path in tmp_path.iterdir():
        with pytest.raises(jhbl.InputError, match="size limit of 16 GB"):
            jhbl.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8


def test_the_size_limit_can_be_set(tmp_path):
    np.save(tmp_path / "a.npy", IMAGES)
    with pytest.raises(jhbl.InputError, match="size_limit_gb"):
        jhbl.read(tmp_path / "a.npy", size_limit_gb=1e-6)
    assert jhbl.read(tmp_path / "a.npy", size_limit_gb=1e-5).shape == IMAGES.shape
