import json
import shutil
import subprocess
from pathlib import Path

import h5py
import ismrmrd
import numpy as np
import pytest
import writers
from scenes import coil_maps, complex_noise, images_of, kspace_of, moving_square, rms
from scipy import io

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import zero_filled
from napari_jhbl.saving.measurements import save_measurements

IMAGES = moving_square(5, 33, 40)
KSPACE = kspace_of(IMAGES) + complex_noise(IMAGES.shape, 1e-3)
MAPS = coil_maps(IMAGES.shape[1:])
COILS = kspace_of(IMAGES[:, None] * MAPS)


def assert_reads(path, expected, note="", **options):
    data = jhbl.read(path, **options)
    np.testing.assert_allclose(data.kspace, expected, atol=1e-4)
    assert note in " ".join(data.notes)
    return data


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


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


@pytest.mark.parametrize("name", ["example1", "town"])
def test_saved_measurements_come_back_whole(tmp_path, name):
    saved = jhbl.simulate(jhbl.sample(name))
    save_measurements(saved, tmp_path / "a.npz")
    read = jhbl.read(tmp_path / "a.npz")
    np.testing.assert_equal({**vars(read), "notes": ()}, vars(saved))


def test_version_1_stays_readable_and_later_ones_are_refused(tmp_path):
    path = Path(__file__).with_name("measurements_v1.npz")
    data = jhbl.read(path)
    assert (data.shape, data.sigma, data.real, data.periodic) == ((2, 8, 10), 0.01, True, False)
    assert data.geometry.pixel_size == (0.5, 2)
    assert rms((data.kspace - kspace_of(data.truth))[data.mask]) < 0.015
    np.savez(tmp_path / "a.npz", **{**np.load(path), "jhbl": json.dumps({"version": 3})})
    with pytest.raises(jhbl.InputError, match="newer"):
        jhbl.read(tmp_path / "a.npz")


def test_bart_axes(tmp_path):
    slices = np.stack([0 * COILS, COILS], axis=-1).transpose(2, 3, 1, 0, 4)
    writers.cfl(tmp_path / "a", slices.reshape(33, 40, 1, 4, *[1] * 6, 5, 1, 1, 2))
    for name in ("a", "a.cfl", "a.hdr"):
        assert_reads(tmp_path / name, COILS, "Slice 1")


@needs("bart")
def test_barts_files_give_barts_images(tmp_path):
    def bart(command):
        subprocess.run(["bart", *command.split()], cwd=tmp_path, check=True, capture_output=True)

    for command in (
        "phantom -k -s 4 -x 64 k",
        "resize -c 1 48 k cut",
        "fft -u -i 3 cut c",
        "rss 8 c image",
    ):
        bart(command)
    expected = np.abs(jhbl.read(tmp_path / "image.cfl").images)
    data = jhbl.read(tmp_path / "cut.cfl")
    assert (data.shape, data.coils) == ((1, 64, 48), 4)
    assert rms(zero_filled(data) - expected) < 1e-5 * expected.max()
    assert rms(jhbl.recover(data).reconstruction - expected) < 0.01 * expected.max()
    for command in ("traj -r -x 32 -y 12 trajectory", "phantom -k -t trajectory radial"):
        bart(command)
    with pytest.raises(jhbl.InputError, match="non-Cartesian"):
        jhbl.read(tmp_path / "radial.cfl")


@needs("ismrmrd_recon_cartesian_2d")
def test_ismrmrd_tools_files_give_their_image(tmp_path):
    def run(command):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)

    run("ismrmrd_generate_cartesian_shepp_logan -m 64 -c 4 -n 0 -o full.h5")
    run("ismrmrd_generate_cartesian_shepp_logan -m 64 -c 4 -r 3 -a 2 -C -o fast.h5")
    run("ismrmrd_recon_cartesian_2d full.h5")
    with h5py.File(tmp_path / "full.h5") as file:
        expected = np.squeeze(file["dataset/cpp/data"])
    image = zero_filled(jhbl.read(tmp_path / "full.h5"))[0]
    np.testing.assert_allclose(image / image.max(), expected / expected.max(), atol=1e-4)
    fast = jhbl.read(tmp_path / "fast.h5")
    assert (fast.shape, fast.mask.mean(), fast.noise_covariance.shape) == ((6, 64, 64), 0.5, (4, 4))
    assert rms(jhbl.recover(fast).reconstruction - image) < 0.02 * image.max()


@pytest.mark.parametrize("counter", ["repetition", "phase"])
def test_ismrmrd_lines_centres_and_oversampling(tmp_path, counter):
    wide = kspace_of(np.pad(IMAGES[:2, None] * MAPS, [(0, 0)] * 3 + [(20, 20)]))
    junk = (
        ismrmrd.ACQ_IS_NOISE_MEASUREMENT,
        ismrmrd.ACQ_IS_NAVIGATION_DATA,
        ismrmrd.ACQ_IS_PHASECORR_DATA,
    )
    lines = [(complex_noise((4, 80), 9), 40, flag, {}) for flag in junk]
    # Partial Fourier: the first five rows are not measured, and the counter starts after them.
    lines += [
        (wide[j, :, row], 40, None, {counter: j, "kspace_encode_step_1": row - 5})
        for j in (1, 0)
        for row in range(5, 33)
    ]
    path = tmp_path / "a.h5"
    writers.mrd(path, writers.mrd_header(80, 40, 33, centre=11), lines)
    before = path.read_bytes()
    with h5py.File(path, "r"):  # HDF5 lets no one write while it is open to read
        data = assert_reads(
            path, COILS[:2] * (np.arange(33) >= 5)[:, None], "oversampling was removed"
        )
    assert data.geometry.pixel_size == (3, 2)
    assert np.diag(data.noise_covariance).real.mean() == pytest.approx(81, rel=0.2)
    assert path.read_bytes() == before


def test_ismrmrd_partial_echo_in_a_3d_scan(tmp_path):
    volume = np.fft.fftshift(np.fft.fft(np.fft.ifftshift(COILS[:2], 0), axis=0, norm="ortho"), 0)
    lines = [
        (volume[z, :, row, 6:], 14, None, {"kspace_encode_step_1": row, "kspace_encode_step_2": z})
        for z in range(2)
        for row in range(33)
    ]
    writers.mrd(tmp_path / "a.h5", writers.mrd_header(40, 40, 33, 16, partitions=2), lines)
    assert_reads(tmp_path / "a.h5", COILS[1:2] * (np.arange(40) >= 6), "Measured: 85%", slice=1)


def test_non_cartesian_ismrmrd_is_refused(tmp_path):
    header = writers.mrd_header(40, 40, 33, 16, "spiral")
    writers.mrd(tmp_path / "a.h5", header, [(COILS[0, :, 0], 20, None, {})])
    with pytest.raises(jhbl.InputError, match="non-Cartesian"):
        jhbl.read(tmp_path / "a.h5")


def test_fastmri_starts_with_slices(tmp_path):
    mask = np.arange(40) % 3 > 0
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["kspace"] = kspace_of(np.pad(images_of(COILS), [(0, 0), (0, 0), (17, 16), (0, 0)]))
        file["mask"], file["reconstruction_rss"] = mask, IMAGES
        file["ismrmrd_header"] = writers.mrd_header(66, 33, 40, 20)
    assert_reads(tmp_path / "a.h5", COILS[3:4] * mask, "slices, not time", slice=3)
