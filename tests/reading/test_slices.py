"""`slice="all"`, for each way in which a format delivers its slices."""

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
import writers
from heads import grid, points_of, pose, write_nifti
from scenes import coil_maps, kspace_of, moving_square

import napari_jhbl as jhbl
from napari_jhbl.model.data import MeasuredVolume

VOLUMES = moving_square(6, 20, 24).reshape(2, 3, 20, 24).astype("f4")
KSPACE = kspace_of(VOLUMES[:, :, None] * coil_maps((20, 24)))  # (frames, slices, coils, H, W)
AFFINE, SIDES = grid((24, 20, 3), (1, 2, 3), pose((10, 20, 30), (4, 5, 6)))


def kspace_read(path, **options):
    volume = jhbl.read(path, slice="all", **options)
    assert isinstance(volume, MeasuredVolume) and "All 3 slices were read." in " ".join(
        volume.notes
    )
    return np.stack([part.kspace for part in volume.slices], axis=1)


def test_images_come_as_a_volume_and_by_default_as_their_middle_slice(tmp_path):
    write_nifti(tmp_path / "a.nii.gz", VOLUMES.T, AFFINE)
    tifffile.imwrite(tmp_path / "a.tif", VOLUMES, imagej=True, metadata={"axes": "TZYX"})
    np.save(tmp_path / "a.npy", VOLUMES)
    for path in tmp_path.iterdir():
        writers.assert_reads(path, VOLUMES, "All 3 slices", slice="all")
        writers.assert_reads(path, VOLUMES[:, 1], "to all for the volume")


def test_a_file_with_one_slice_stays_a_sequence_of_images(tmp_path):
    np.save(tmp_path / "a.npy", VOLUMES[:, 0])
    writers.assert_reads(tmp_path / "a.npy", VOLUMES[:, 0], slice="all")


@pytest.mark.parametrize("options", [{"slice": "all"}, {"slice": 2}, {"slice": 5, "axes": "yzx"}])
def test_nifti_keeps_each_voxels_place_however_it_is_sliced(tmp_path, options):
    sides = (24, 20, 6)
    numbered = np.arange(np.prod(sides), dtype="f4").reshape(sides)
    write_nifti(tmp_path / "a.nii", numbered, AFFINE)
    data = jhbl.read(tmp_path / "a.nii", **options)
    values = data.images.reshape(-1, *data.shape[-2:]).T.astype(int)
    affine = np.vstack([np.reshape(data.geometry.affine, (3, 4)), [0, 0, 0, 1]])
    expected = points_of(AFFINE, sides).reshape(-1, 3)[values]
    np.testing.assert_allclose(points_of(affine, values.shape), expected, atol=1e-4)
    assert data.geometry.pixel_size == pytest.approx(np.linalg.norm(affine[:, 1::-1], axis=0))


def test_an_affine_in_metres_is_given_in_millimetres(tmp_path):
    image = nibabel.Nifti1Image(VOLUMES[0].T, np.diag([0.001, 0.002, 0.003, 1]))
    image.header.set_xyzt_units("meter")
    image.to_filename(tmp_path / "a.nii")
    assert jhbl.read(tmp_path / "a.nii", slice="all").geometry.affine[::5] == pytest.approx(
        (1, 2, 3)
    )


def test_the_kspace_of_fastmri_and_bart(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"kspace": KSPACE[0].astype("c8"), "ismrmrd_header": ""})
    np.testing.assert_allclose(kspace_read(tmp_path / "a.h5"), KSPACE[:1], atol=1e-4)
    padded = KSPACE.reshape(*KSPACE.shape, *[1] * 11)
    writers.cfl(tmp_path / "a", np.moveaxis(padded, range(5), (10, 13, 3, 0, 1)))
    np.testing.assert_allclose(kspace_read(tmp_path / "a.cfl"), KSPACE, atol=1e-4)


def test_a_half_shift_that_the_image_does_not_show_is_a_warning(tmp_path, rng):
    np.save(tmp_path / "a.npy", np.fft.fft2(1 + rng.random((2, 32, 32))))
    notes = jhbl.read(tmp_path / "a.npy").notes
    assert any(note.startswith("Warning: A half-image shift") for note in notes)


def test_a_slice_of_noise_is_centred_as_the_others_are(tmp_path, rng):
    kspace = KSPACE.copy()
    kspace[:, 0] = rng.normal(size=kspace[:, 0].shape)
    np.save(tmp_path / "a.npy", np.fft.ifftshift(kspace, (-2, -1)))
    np.testing.assert_allclose(kspace_read(tmp_path / "a.npy", axes="tzcyx"), kspace, atol=1e-4)
