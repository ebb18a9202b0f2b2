"""Axes follow all the evidence, not the shape alone."""

import struct

import h5py
import numpy as np
import pytest
import writers
import zarr
from scenes import coil_maps, complex_noise, kspace_of, moving_square
from scipy import io
from writers import assert_reads

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.scale.scene import Scene

IMAGES = moving_square(6, 32, 40)
KSPACE = kspace_of(IMAGES) + complex_noise(IMAGES.shape, 1e-3)
MAPS = coil_maps(IMAGES.shape[1:])
COILS = kspace_of(IMAGES[:, None] * MAPS)
ALIKE = KSPACE[:, None] * np.array([1, 0.9, 0.8, 0.7])[:, None, None]  # coils that look like frames
LINES = np.random.default_rng(0).random((6, 1, 32, 1)) < 0.6
LINES[:, :, 14:19] = True
BYTES = np.random.default_rng(0).integers(0, 256, (32, 32, 4), np.uint8)


def assert_kspace(path, expected, note="", **options):
    data = jhbl.read(path, **options)
    np.testing.assert_allclose(data.kspace, expected, atol=1e-4)
    assert note in " ".join(data.notes)


@pytest.mark.parametrize(
    ("kspace", "beside", "note"),
    [
        (ALIKE * LINES, {}, "the sampling differs"),
        (ALIKE, {"b1": np.moveaxis(MAPS, 0, -1)}, "b1 holds coil maps"),
        (ALIKE, {"mask": np.ones((32, 40, 6))}, "the mask has no such axis"),
        (ALIKE, {"nFrames": 6}, "nFrames says so"),
        (ALIKE, {"time": np.arange(6.0)}, "as many times"),
        (COILS, {}, "not their coarse image"),
    ],
)
def test_frames_before_coils(tmp_path, kspace, beside, note):
    io.savemat(tmp_path / "a.mat", {"kdata": kspace.transpose(2, 3, 0, 1), **beside})
    assert_kspace(tmp_path / "a.mat", kspace, note)


@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3), (1, 0, 2, 3), (0, 2, 3, 1), (1, 2, 3, 0), (2, 3, 1, 0)]
)
def test_coils_and_frames_anywhere(tmp_path, order):
    np.save(tmp_path / "a.npy", (COILS * LINES).transpose(order))
    assert_kspace(tmp_path / "a.npy", COILS * LINES)


def test_a_guess_names_its_rival_and_the_option(tmp_path):
    io.savemat(tmp_path / "a.mat", {"kdata": ALIKE.transpose(2, 3, 0, 1)})
    assert_kspace(tmp_path / "a.mat", ALIKE.swapaxes(0, 1), "6 time × 4 coil, set axes=yxtc")
    assert_kspace(tmp_path / "a.mat", ALIKE, axes="yxtc")
    io.savemat(tmp_path / "a.mat", {"kdata_xytc": ALIKE.transpose(2, 3, 0, 1)})
    assert_kspace(tmp_path / "a.mat", ALIKE)


def test_radar_echoes_are_frames_of_kspace(tmp_path):
    echoes = complex_noise(IMAGES.shape, 1)
    np.savez(tmp_path / "a.npz", kspace=echoes)
    assert_kspace(tmp_path / "a.npz", echoes, "6 time × 32 rows × 40 columns (")
    np.save(tmp_path / "a.npy", echoes * LINES[:, 0])
    assert isinstance(jhbl.read(tmp_path / "a.npy"), jhbl.Measurements)
    echoes[:, 10:13] = echoes[:, :2] = 0  # a gap between bursts, and a border
    np.save(tmp_path / "a.npy", echoes)
    assert isinstance(jhbl.read(tmp_path / "a.npy"), jhbl.ImageSequence)


def test_real_and_imaginary_parts(tmp_path):
    last = np.stack([COILS.real, COILS.imag], axis=-1)
    np.save(tmp_path / "a.npy", last)
    np.savez(tmp_path / "a.npz", kspace=np.moveaxis(last, -1, 1), mask=np.ones((6, 1, 1, 32, 40)))
    np.savez(tmp_path / "b.npz", kspace_real=COILS.real, kspace_imag=COILS.imag)
    for path in tmp_path.iterdir():
        assert_kspace(path, COILS)
    assert_kspace(tmp_path / "a.npy", COILS, "2 parts (real, imaginary)", axes="tcyxr")


def test_a_last_axis_of_two_is_channels_unless_both_swing_about_zero(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([IMAGES, IMAGES + 1], axis=-1))
    assert_reads(tmp_path / "a.npy", IMAGES + 1, "axes=tyxc", channel=1)
    echoes = complex_noise(IMAGES.shape, 1)
    np.save(tmp_path / "a.npy", np.stack([echoes.real, echoes.imag], axis=-1))
    assert_reads(tmp_path / "a.npy", echoes, "axes=tyxr")


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: {"cine": x}], ids=["plain", "in a struct"])
def test_matlabs_declared_class_counts(tmp_path, wrap):
    io.savemat(path := tmp_path / "a.mat", {"x": wrap(BYTES)})
    assert jhbl.read(path).shape == (1, 32, 32)
    as_bytes, as_double = (struct.pack("<3i", 6, 8, kind) for kind in (9, 6))
    path.write_bytes(path.read_bytes().replace(as_bytes, as_double))
    assert_reads(path, np.moveaxis(BYTES, -1, 0))


def test_a_matlab_movie_in_colour(tmp_path):
    writers.matlab73(tmp_path / "a.mat", movie=np.stack([BYTES] * 3, axis=2))
    assert_reads(tmp_path / "a.mat", np.moveaxis(BYTES, -1, 0), "axes=yxst")


def test_named_dimensions_overrule_the_shape(tmp_path):
    stored = IMAGES[:, :8].transpose(2, 0, 1)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for axis, label in zip(
            file.create_dataset("a", data=stored).dims, ("x", "time", "y"), strict=True
        ):
            axis.label = label
    zarr.create_array(tmp_path / "a.zarr", data=stored, dimension_names=("x", "time", "y"))
    for path in tmp_path.iterdir():
        assert_reads(path, IMAGES[:, :8])


def test_kspace_is_not_cut_into_tiles(tmp_path):
    np.save(tmp_path / "a.npy", KSPACE)
    with pytest.raises(jhbl.InputError, match="not k-space"):
        Scene((tmp_path / "a.npy",), Reading()).window(slice(0, 8), slice(0, 8))


@pytest.mark.parametrize("order", [(2, 1, 3, 0), (0, 2, 1, 3)], ids=["ycxt", "tycx"])
def test_coils_between_the_rows_and_the_columns(tmp_path, order):
    np.savez(tmp_path / "a.npz", kspace=COILS.transpose(order))
    assert_kspace(tmp_path / "a.npz", COILS)


@pytest.mark.parametrize("frames", [32, 36])
@pytest.mark.parametrize("first", [True, False])
def test_as_many_frames_as_rows(tmp_path, frames, first):
    images = moving_square(frames, 32, 40)
    for values in (images, kspace_of(images)):
        np.save(tmp_path / "a.npy", values if first else np.moveaxis(values, 0, -1))
        assert jhbl.read(tmp_path / "a.npy").shape == images.shape


def test_frames_are_more_alike_than_slices(tmp_path, rng):
    volume = 1 + rng.random((3, 1, 32, 40)) + 0.05 * rng.random((3, 6, 32, 40))
    np.save(tmp_path / "a.npy", volume)
    assert_reads(tmp_path / "a.npy", volume[1], "more alike")


@pytest.mark.parametrize("names", ["real_k imag_k", "kspaceRe kspaceIm", "kspace_r kspace_i"])
def test_parts_in_two_variables(tmp_path, names):
    np.savez(
        tmp_path / "a.npz", **dict(zip(names.split(), (KSPACE.real, KSPACE.imag), strict=True))
    )
    assert_kspace(tmp_path / "a.npz", KSPACE)


def test_parts_in_two_fields(tmp_path):
    np.save(tmp_path / "a.npy", KSPACE.copy().view([("re", "f8"), ("im", "f8")]))
    assert_kspace(tmp_path / "a.npy", KSPACE)


def test_a_mask_is_held_against_the_samples(tmp_path):
    lines, path = np.broadcast_to(LINES[:, 0], KSPACE.shape), tmp_path / "a.npz"
    for mask, note in ((LINES[:, 0, :, 0], ""), (np.fft.ifftshift(lines, (1, 2)), "was moved")):
        np.savez(path, kspace=KSPACE * lines, mask=mask)
        assert_kspace(path, KSPACE * lines, note)
    np.savez(path, kspace=KSPACE, mask04=lines)
    assert_kspace(path, KSPACE * lines)
    np.savez(path, kspace=KSPACE, mask=IMAGES[0] > 0.2)
    assert_kspace(path, KSPACE, "outlines an object")


def test_spokes_without_their_trajectory_are_doubted(tmp_path):
    data = jhbl.simulate(IMAGES[:, :, :32], pattern="spokes", readouts=20, snr_db=30)
    np.save(tmp_path / "a.npy", data.kspace.reshape(6, 20, -1))
    assert "set trajectory" in " ".join(jhbl.read(tmp_path / "a.npy").notes)
