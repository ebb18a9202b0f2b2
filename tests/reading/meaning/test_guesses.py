"""A guess that changes the answer is settled by the data, or is a warning."""

import numpy as np
import pytest
import tifffile
from scenes import kspace_of, moving_square, noisy
from writers import backscatter, geotiff, warnings_of

import napari_jhbl as jhbl


def read_array(folder, values):
    np.save(folder / "a.npy", values)
    return jhbl.read(folder / "a.npy")


def chip(rng, band):
    """A vehicle on clutter, seen through a `band` that is a share of the pixels' own."""
    ground = rng.standard_normal((96, 96)) + 1j * rng.standard_normal((96, 96))
    ground[41:53, 45:54] *= 20
    kept = np.abs(np.fft.fftfreq(96)) <= band / 2
    return np.fft.ifft2(np.fft.fft2(ground) * np.outer(kept, kept))


def test_a_chip_with_a_target_in_its_middle_is_an_image(tmp_path, rng):
    data = read_array(tmp_path, chip(rng, 0.6))
    assert isinstance(data, jhbl.ImageSequence)
    assert not warnings_of(data)
    assert "set content" in warnings_of(read_array(tmp_path, chip(rng, 1)))


@pytest.mark.parametrize("noise", [0.01, 0.3])
def test_noisy_kspace_of_frames_needs_no_warning(tmp_path, rng, noise):
    kspace = kspace_of(moving_square(4, 64, 64))
    kspace += noise * (rng.standard_normal(kspace.shape) + 1j * rng.standard_normal(kspace.shape))
    data = read_array(tmp_path, kspace)
    assert isinstance(data, jhbl.Measurements)
    assert noise > 0.1 or not warnings_of(data)
    assert "content" not in warnings_of(data)


def test_axes_that_nothing_settles(tmp_path, rng):
    assert "set axes=ztyx" in warnings_of(read_array(tmp_path, rng.random((5, 6, 20, 24))))
    assert not warnings_of(read_array(tmp_path, noisy(moving_square(5, 32, 32))))
    geotiff(tmp_path / "a.tif", backscatter(5))
    assert "set axes=cyx" in warnings_of(jhbl.read(tmp_path / "a.tif"))
    spaced = {"axes": "ZYX", "spacing": 2}
    tifffile.imwrite(tmp_path / "b.tif", backscatter(5), imagej=True, metadata=spaced)
    assert "set axes=zyx" in warnings_of(jhbl.read(tmp_path / "b.tif"))


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        ("01-02-2020 02-01-2020 03-03-2020", "set order='date, month first'"),
        ("01-02-2020 01-03-2020 01-04-2020", "set order='date, month first'"),
        ("dry flooded burnt", "alphabetical"),
        ("scan1 scan2 other", "Passed over"),
        ("scan1 scan2 mask", ""),
        ("13-01-2020 25-01-2020 06-02-2020", ""),
        ("before during after", ""),
    ],
)
def test_an_order_that_nothing_settles(tmp_path, names, doubt):
    for name, frame in zip(names.split(), backscatter(3), strict=True):
        np.save(tmp_path / f"{name}.npy", frame)
    said = warnings_of(jhbl.read(tmp_path))
    assert doubt in said if doubt else not said
