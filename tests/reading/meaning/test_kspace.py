import inspect
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import writers
from raw_writers import Protocol, mrd_header
from scenes import coil_maps, complex_noise, images_of, kspace_of, moving_square, rms
from scipy import io

import napari_jhbl as jhbl
from napari_jhbl.saving.measurements import ARRAYS, FACTS, save_measurements

IMAGES = moving_square(5, 33, 40)
KSPACE = kspace_of(IMAGES) + complex_noise(IMAGES.shape, 1e-3)
MAPS = coil_maps(IMAGES.shape[1:])
COILS = kspace_of(IMAGES[:, None] * MAPS)


def assert_reads(path, expected, note="", **options):
    data = jhbl.read(path, **options)
    np.testing.assert_allclose(data.kspace, expected, atol=1e-4)
    assert note in " ".join(data.notes)
    return data


def test_each_container_with_its_mask(tmp_path):
    mask = jhbl.simulate(IMAGES).mask
    last = {"raw": np.moveaxis(KSPACE, 0, -1), "mask": np.moveaxis(mask, 0, -1) * 1.0}
    np.save(tmp_path / "a.npy", KSPACE * mask)
    np.savez_compressed(tmp_path / "a.npz", kspace=KSPACE, mask=mask, other=IMAGES)
    io.savemat(tmp_path / "5.mat", last)
    writers.matlab73(tmp_path / "73.mat", **last)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["scan/raw"], file["scan/mask"], file["tr"] = KSPACE, mask, 3
    for path in tmp_path.iterdir():
        assert_reads(path, KSPACE * mask, f"Measured: {mask.mean():.0%}")


@pytest.mark.parametrize("shape", [(5, 33, 40), (33, 40), (5, 33, 1), (40,)])
def test_masks_that_leave_out_axes(tmp_path, shape):
    mask = np.random.default_rng(0).random(shape) < 0.8
    np.savez(tmp_path / "a.npz", kspace=COILS, mask=mask)
    assert_reads(tmp_path / "a.npz", COILS * np.broadcast_to(mask, IMAGES.shape)[:, None])


def test_a_mask_that_does_not_fit_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", kspace=KSPACE, mask=np.ones((5, 40, 33)))
    with pytest.raises(jhbl.InputError, match=r"a\.npz: its mask has shape \(5, 40, 33\)"):
        jhbl.read(tmp_path / "a.npz")


def test_corners_and_half_shifts_are_found_and_can_be_set(tmp_path):
    path, plain = tmp_path / "a.npy", np.fft.fft2(IMAGES, norm="ortho")
    np.save(path, plain)
    assert_reads(path, kspace_of(IMAGES), "moved to the middle")
    assert_reads(path, plain, centre="middle", half_shift="no")
    np.save(path, np.fft.fftshift(plain, (1, 2)))
    assert_reads(path, kspace_of(IMAGES), "half-image shift of the rows and columns")
    np.save(path, np.fft.ifftshift(KSPACE, (1, 2)))
    assert_reads(path, KSPACE, "moved to the middle")
    np.save(path, kspace_of(np.fft.fftshift(IMAGES, 2)))
    assert_reads(path, kspace_of(IMAGES), half_shift="columns")


def test_a_complex_mr_image_is_no_kspace(tmp_path):
    np.save(tmp_path / "a.npy", IMAGES * MAPS[0])
    assert isinstance(jhbl.read(tmp_path / "a.npy"), jhbl.ImageSequence)


def test_coils_are_told_from_frames_and_can_be_named(tmp_path):
    np.save(tmp_path / "a.npy", COILS[0])
    assert_reads(tmp_path / "a.npy", COILS[:1], "assumed: 4 coil")
    assert_reads(tmp_path / "a.npy", COILS[0], "4 time", axes="tyx")
    np.save(tmp_path / "a.npy", KSPACE)
    assert_reads(tmp_path / "a.npy", KSPACE, "assumed: 5 time")
    assert_reads(tmp_path / "a.npy", KSPACE[None], "5 coil", axes="cyx")


SAVED = {
    "signals": lambda: jhbl.simulate(jhbl.sample("example1")),
    "dated": lambda: jhbl.simulate(jhbl.sample("town")),
    "spokes": lambda: jhbl.simulate(IMAGES, pattern="spokes"),
    "all else": lambda: jhbl.Measurements(
        COILS, reference=COILS[0], noise_covariance=np.eye(4), noise="speckle"
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_measurements_come_back_whole(tmp_path, name):
    saved = SAVED[name]()
    save_measurements(saved, tmp_path / "a.npz")
    read = jhbl.read(tmp_path / "a.npz")
    np.testing.assert_equal({**vars(read), "notes": saved.notes}, vars(saved))


def test_every_argument_of_measurements_is_saved():
    arguments = set(inspect.signature(jhbl.Measurements).parameters)
    assert arguments == {*ARRAYS, *FACTS, "geometry", "notes"}


def test_version_1_stays_readable_and_later_ones_are_refused(tmp_path):
    path = Path(__file__).with_name("measurements_v1.npz")
    data = jhbl.read(path)
    assert (data.shape, data.sigma, data.real, data.periodic) == ((2, 8, 10), 0.01, True, False)
    assert data.geometry.pixel_size == (0.5, 2)
    assert rms((data.kspace - kspace_of(data.truth))[data.mask]) < 0.015
    np.savez(tmp_path / "a.npz", **{**np.load(path), "jhbl": json.dumps({"version": 3})})
    with pytest.raises(jhbl.InputError, match="newer"):
        jhbl.read(tmp_path / "a.npz")


def test_fastmri_starts_with_slices(tmp_path):
    mask = np.arange(40) % 3 > 0
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["kspace"] = kspace_of(np.pad(images_of(COILS), [(0, 0), (0, 0), (17, 16), (0, 0)]))
        file["mask"], file["reconstruction_rss"] = mask, IMAGES
        file["ismrmrd_header"] = mrd_header(Protocol(samples=66, lines=40, oversampling=2))
    data = assert_reads(tmp_path / "a.h5", COILS[3:4] * mask, "slices, not time", slice=3)
    assert data.geometry.pixel_size == (2, 3)


@pytest.mark.parametrize("padding", [0, 1e-9])
def test_fastmri_padding_is_not_measured(tmp_path, padding):
    """Zeros show it, and so do the header's limits."""
    inside, mask = (np.arange(40) >= 6) & (np.arange(40) < 35), np.arange(40) % 2 == 0
    protocol = Protocol(samples=33, lines=40, centre=14, last_line=28)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["kspace"], file["mask"] = np.where(inside, COILS, padding) * mask, mask
        file.attrs["acquisition"] = "AXT1"
        if padding:
            file["ismrmrd_header"] = mrd_header(protocol)
    assert (jhbl.read(tmp_path / "a.h5").mask == (mask & inside)).all()


def test_an_echo_off_the_middle_is_moved_there_with_its_mask(tmp_path):
    mask = np.arange(33)[:, None] % 2 == 0
    np.savez(tmp_path / "a.npz", kspace=np.roll(COILS * mask, (-6, 5), (2, 3)))
    assert_reads(tmp_path / "a.npz", COILS * mask, "peak -6 rows and +5 columns")
    assert_reads(tmp_path / "a.npz", np.roll(COILS * mask, (-6, 5), (2, 3)), centre="middle")


@pytest.mark.parametrize("kind", ["stripes", "missing centre", "speckle"])
def test_peaks_that_are_no_echo_stay_where_they_are(tmp_path, kind):
    kspace = {
        "stripes": kspace_of(IMAGES * np.cos(np.arange(40) * np.pi / 2)),
        "missing centre": KSPACE * (np.abs(np.arange(33) - 15) > 3)[:, None],
        "speckle": complex_noise((1, 33, 40), 1),
    }[kind]
    np.savez(tmp_path / "a.npz", kspace=kspace)
    assert_reads(tmp_path / "a.npz", kspace, "in the middle", half_shift="no", axes="tyx")


@pytest.mark.parametrize("name", ["acs", "sens"])
def test_data_without_a_measured_centre_take_their_maps_from_beside(tmp_path, name):
    beside = {"acs": COILS[0, :, 8:25, 10:30] / 3, "sens": MAPS}[name]
    kspace = (COILS + complex_noise(COILS.shape, 1e-3)) * (np.arange(40) % 2 == 0)
    arrays = {"kspace": kspace.transpose(2, 3, 1, 0), name: beside.transpose(1, 2, 0)}
    io.savemat(tmp_path / "a.mat", arrays)
    data = assert_reads(tmp_path / "a.mat", kspace, f"{name} gives the coil maps only")
    truth = IMAGES * np.linalg.norm(MAPS, axis=0)
    assert rms(jhbl.recover(data).reconstruction - truth) < 0.05 * rms(truth)
