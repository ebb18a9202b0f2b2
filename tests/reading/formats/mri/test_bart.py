import numpy as np
import pytest
import writers
from raw_writers import needs, run
from scenes import coil_maps, complex_noise, images_of, kspace_of, moving_square, rms

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import zero_filled

IMAGES = moving_square(6, 24, 28)
KSPACE = kspace_of(IMAGES[:, None] * coil_maps((24, 28)))


def write(path, values, *dimensions):
    """`dimensions` says which of BART's each axis becomes."""
    padded = values.reshape(*values.shape, *[1] * (16 - values.ndim))
    writers.cfl(path, np.moveaxis(padded, range(values.ndim), dimensions))


def check(path, expected, note="", **options):
    data = jhbl.read(path, **options)
    np.testing.assert_allclose(data.kspace, expected, atol=1e-4)
    assert note in " ".join(data.notes)


@pytest.mark.parametrize("slices", [13, 15, 2])
def test_slices_under_each_of_its_names(tmp_path, slices):
    write(tmp_path / "a", np.stack([KSPACE / 2, KSPACE]), slices, 10, 3, 0, 1)
    for name in ("a", "a.cfl", "a.hdr"):
        check(tmp_path / name, KSPACE, "Slice 1")


@pytest.mark.parametrize("dimension", [4, 5, 6, 7, 8, 9, 12])
def test_echoes_and_their_kin_are_channels_unless_named_as_time(tmp_path, dimension):
    write(tmp_path / "a", KSPACE, dimension, 3, 0, 1)
    check(tmp_path / "a", KSPACE[2:3], f"in dimension {dimension}", channel=2)
    check(tmp_path / "a", KSPACE, axes="yxct")
    write(tmp_path / "images", IMAGES, dimension, 0, 1)
    np.testing.assert_allclose(jhbl.read(tmp_path / "images", channel=2).images, IMAGES[2:3], 1e-6)


def test_both_times_run_on_and_averages_merge(tmp_path):
    error = complex_noise(KSPACE.shape, 1) * (np.arange(28) > 3)
    averages = np.stack([KSPACE + error, (KSPACE - error) * (np.arange(28) > 3)])
    write(tmp_path / "a", averages.reshape(2, 2, 3, 4, 24, 28), 14, 11, 10, 3, 0, 1)
    check(tmp_path / "a", KSPACE, "2 averages")


def test_3d_kspace_is_sliced_across_its_readout(tmp_path):
    mask = np.random.default_rng(0).random((24, 28)) < 0.5
    mask[10:15, 12:17] = True
    volume = np.fft.fftshift(np.fft.fft(np.fft.ifftshift(KSPACE, 0), axis=0, norm="ortho"), 0)
    write(tmp_path / "a", volume * mask, 0, 3, 1, 2)
    check(tmp_path / "a", KSPACE[4:5] * mask, "across the readout", slice=4)
    write(tmp_path / "images", images_of(KSPACE[:, 0]), 2, 0, 1)
    assert jhbl.read(tmp_path / "images").shape == (1, 24, 28)


@needs("bart")
def test_barts_files_give_barts_images(tmp_path):
    commands = ("phantom -k -s 4 -x 64 k", "resize -c 1 48 k cut", "fft -u -i 3 cut c", "rss 8 c i")
    run(tmp_path, *(f"bart {command}" for command in commands))
    expected = np.abs(jhbl.read(tmp_path / "i.cfl").images)
    data = jhbl.read(tmp_path / "cut.cfl")
    assert (data.shape, data.coils) == ((1, 64, 48), 4)
    assert rms(zero_filled(data) - expected) < 1e-5 * expected.max()
    assert rms(jhbl.recover(data).reconstruction - expected) < 0.01 * expected.max()


@needs("bart")
@pytest.mark.parametrize("spokes", ["-y 75", "-G -y 25 -t 3"])
def test_barts_spokes_lie_as_barts_own_inverse_has_them(tmp_path, spokes):
    run(
        tmp_path,
        f"bart traj -r -x 48 -o 2 {spokes} path",
        "bart traj -r -x 96 -y 25 unrelated",
        "bart phantom -k -t path radial",
        "bart nufft -i -l 0.01 path radial image",
    )
    expected = np.abs(jhbl.read(tmp_path / "image.cfl").images).mean(axis=0)
    data = jhbl.read(tmp_path / "radial.cfl")
    assert (data.shape[1:], data.readout) == ((48, 48), 96)
    assert jhbl.read([tmp_path / "path.cfl", tmp_path / "radial.cfl"]).shape == data.shape
    image = zero_filled(data).mean(axis=0)
    turned = [np.rot90(side, turns) for side in (image, image.T) for turns in range(4)]
    rolled = [np.roll(x, shift, (0, 1)) for x in turned for shift in np.ndindex(2, 2)]
    likeness = [np.corrcoef(x.ravel(), expected.ravel())[0, 1] for x in rolled]
    assert np.argmax(likeness) == 0 and likeness[0] > 0.95


@needs("bart")
def test_a_trajectory_that_is_missing_or_does_not_fit_is_named(tmp_path):
    (tmp_path / "paths").mkdir()
    run(tmp_path, "bart traj -r -x 64 -y 12 paths/t", "bart phantom -k -t paths/t radial")
    with pytest.raises(jhbl.InputError, match="no trajectory lies beside it"):
        jhbl.read(tmp_path / "radial")
    with pytest.raises(jhbl.InputError, match="it is a trajectory"):
        jhbl.read(tmp_path / "paths/t")
    run(tmp_path, "bart traj -r -x 64 -y 13 traj")
    with pytest.raises(jhbl.InputError, match=r"sizes 3 64 13, which do not fit its own, 1 64 12"):
        jhbl.read(tmp_path / "radial")
    assert jhbl.read(tmp_path / "radial", trajectory="paths/t", spokes_per_frame=4).shape[0] == 3
