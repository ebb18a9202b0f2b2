import json

import numpy as np
import pytest
import tifffile
import writers
import zarr
from scenes import noisy, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.scale.scene import Scene


def scene(height, width):
    coast = jhbl.sample("coast").images[:3] + 0.1
    truth = ndimage.zoom(coast, (1, height / 128, width / 128), order=1)
    truth[1:, 50:110, 60:140] *= 3  # across the seams
    return truth


@pytest.mark.parametrize("noise", ["gaussian", "speckle"])
def test_tiled_and_whole_results_agree(tmp_path, jhbl_command, noise):
    images = (speckled if noise == "speckle" else noisy)(scene(203, 230)).astype("f4")
    images[:, 150:, 140:] = np.nan
    options = {"tile": (64, 64), "compression": "zlib", "photometric": "minisblack"}
    tifffile.imwrite(tmp_path / "in.tif", images, extratags=writers.GEOTAGS, **options)
    out = tmp_path / "out.zarr"
    assert (
        jhbl_command("tiles", tmp_path / "in.tif", "-o", out, "--tile", 64, "--noise", noise)[0]
        == 0
    )

    whole, group = jhbl.recover(images, noise=noise), zarr.open_group(out, mode="r")
    assert json.loads((out / "run.json").read_text())["noise_level"] == pytest.approx(
        whole.noise_level
    )
    for name in ("reconstruction", "edges", "change", "q"):
        np.testing.assert_allclose(group[f"{name}.ome.zarr/0"], getattr(whole, name), atol=2e-3)
    assert whole.change_mask.mean() > 0.05
    assert np.mean(group["change_mask.ome.zarr/0"][:] != whole.change_mask) < 1e-4
    halved = whole.reconstruction[:, :202].reshape(3, 101, 2, 115, 2).mean(axis=(2, 4))
    np.testing.assert_allclose(group["reconstruction.ome.zarr/1"][:, :101], halved, atol=2e-3)
    assert jhbl.read(out / "edges.ome.zarr").geometry.pixel_size == (20, 10)
    assert "exist" in jhbl_command("tiles", out / "run.json", "-o", out)[2]


def test_a_large_scene_is_only_ever_read_in_windows(tmp_path, jhbl_command, monkeypatch):
    images, sizes, window = noisy(scene(700, 640)).astype("f4"), [], Scene.window
    zarr.save_array(tmp_path / "in.zarr", images)

    def watched(*arguments):
        sizes.append((values := window(*arguments))[0].size)
        return values

    monkeypatch.setattr(Scene, "window", watched)
    assert (
        jhbl_command("tiles", tmp_path / "in.zarr", "-o", tmp_path / "out", "--tile", 256)[0] == 0
    )
    assert max(sizes) == (256 + 80) ** 2
    tiled = jhbl.read(tmp_path / "out" / "reconstruction.ome.zarr").images
    assert np.abs(tiled - jhbl.recover(images).reconstruction).mean() < 1e-3
