import json
import os
import pickle
import shutil

import numpy as np
import pytest
import rasterio
import zarr
from ome_zarr_models.v04.image import Image
from results import DATES, on_map
from scenes import noisy, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.regions.finding import region_table
from napari_jhbl.saving.picture import COUNTS, result_maps
from napari_jhbl.saving.pyramid import create_pyramid
from napari_jhbl.saving.record import Job
from napari_jhbl.saving.tiff import save_tiff
from napari_jhbl.scale.scene import Scene
from napari_jhbl.scale.tiles import run_tiles
from napari_jhbl.scale.tiling import Tiling


def scene(height, width):
    coast = jhbl.sample("coast").images[:3] + 0.1
    truth = ndimage.zoom(coast, (1, height / 128, width / 128), order=1)
    truth[1:, 50:110, 60:140] *= 3  # across the seams
    return truth


def uneven(truth):
    level = np.linspace(0.01, 0.08, truth.shape[2])
    return truth + level * np.random.default_rng(0).normal(size=truth.shape)


def shifted(truth):
    truth[2] = ndimage.shift(truth[2], (2.4, -3.3), order=1, mode="nearest")
    return speckled(truth)


@pytest.mark.parametrize("degrade", [uneven, speckled, shifted])
def test_tiled_and_whole_results_agree(tmp_path, jhbl_command, degrade):
    images = degrade(scene(163, 190))
    images[:, 90:, 120:] = np.nan
    save_tiff(images, source := tmp_path / "in.tif", on_map(dates=DATES))
    out = tmp_path / "out"
    assert jhbl_command("tiles", source, "-o", out, "--tile", 96)[0] == 0

    whole, (tiled,) = jhbl.recover(data := jhbl.read(source)), load_results(out)
    assert tiled.record["noise_level"] == pytest.approx(whole.noise_level)
    assert set(whole.notes) <= set(tiled.notes) <= {*whole.notes, *data.notes}
    assert tiled.maps.keys() == result_maps(whole).keys()
    assert whole.change_mask.mean() > 0.05
    for name, values in result_maps(whole).items():
        found = np.asarray(tiled.maps[name][0])
        if name in COUNTS:
            assert np.mean(found != values) < 1e-4
        else:
            np.testing.assert_allclose(found, values, atol=2e-3)
        with rasterio.open(out / f"{name}.tif") as raster:
            assert raster.xy(0, 0) == (500005, 4199990)
            np.testing.assert_array_equal(raster.read().squeeze(), found)
    for name, values in region_table(whole).items():
        rounding = {"row": 0.051, "column": 0.051, "x": 0.01, "y": 0.01}.get(
            name, 1e-3 if "change" in name else 1e-6
        )
        assert tiled.table[name].tolist() == pytest.approx(values.tolist(), abs=rounding)
    features = json.loads((out / "changed_regions.geojson").read_bytes())["features"]
    assert sorted(f["properties"]["region"] for f in features) == tiled.table["region"].tolist()
    halved = whole.reconstruction[:, :162].reshape(3, 81, 2, 95, 2).mean(axis=(2, 4))
    np.testing.assert_allclose(tiled.maps["reconstruction"][1][:, :81], halved, atol=2e-3)
    assert jhbl.read(out / "edges.ome.zarr").geometry == data.geometry == tiled.geometry
    assert "q.ome.zarr" in zarr.open_group(out, mode="r")
    assert "exist" in jhbl_command("tiles", out / "run.json", "-o", out)[2]


def test_the_pyramids_are_valid_ome_zarr(tmp_path):
    geometry = Geometry((0.5, 0.25), "mm", (0, 40, 80), "ms", DATES)
    for name, shape, known in (("a", (3, 70, 50), geometry), ("b", (70, 50), Geometry())):
        create_pyramid(tmp_path / name, shape, "float32", 32, known)
        image = Image.from_zarr(zarr.open_group(tmp_path / name, mode="r"))
        assert len(image.attributes.multiscales[0].datasets) == 3


@pytest.mark.parametrize("touched", [False, True])
def test_a_killed_run_goes_on_from_its_tiles_unless_the_input_changed(
    tmp_path, jhbl_command, monkeypatch, touched
):
    """A kill is played by a copy of the folder, taken as the third tile begins."""
    np.save(source := tmp_path / "in.npy", noisy(scene(64, 96)))
    begun, recover = [], Tiling.recover

    def watched(tiling, tile):
        begun.append(tile)
        if len(begun) == 3:
            shutil.copytree(tmp_path / "whole", tmp_path / "killed")
        return recover(tiling, tile)

    monkeypatch.setattr(Tiling, "recover", watched)
    flags = ("--tile", 48, "--workers", 1)
    jhbl_command("tiles", source, "-o", tmp_path / "whole", *flags)
    assert [path.name[0] for path in (tmp_path / "killed").iterdir()] == ["."]
    if touched:
        os.utime(source, (0, 0))
    code, printed, _ = jhbl_command("tiles", source, "-o", tmp_path / "killed", *flags)
    assert (code, len(begun), "Going on" in printed) == (0, 8 if touched else 6, not touched)
    assert not list((tmp_path / "killed").glob("*.partial"))
    (whole,), (resumed,) = (load_results(tmp_path / name) for name in ("whole", "killed"))
    for name, levels in whole.maps.items():
        np.testing.assert_array_equal(resumed.maps[name][0], levels[0])


def test_tasks_and_their_results_can_travel_to_a_cluster(tmp_path):
    class Elsewhere:
        def run(self, tasks, done, processes):
            for index, task in enumerate(tasks):
                done(index, pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))())))

    np.save(tmp_path / "in.npy", images := speckled(scene(64, 96)))
    learned = run_tiles(Job((str(tmp_path / "in.npy"),)), tmp_path / "out", 64, Elsewhere())
    assert learned["regions"] == len(region_table(jhbl.recover(images))["frame"]) > 0


def test_the_maps_join_the_zarr_group_of_their_input(tmp_path, jhbl_command):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2, attributes={"by": "me"})
    group["raw"] = noisy(scene(40, 48))
    assert jhbl_command("tiles", tmp_path / "a.zarr" / "raw", "-o", tmp_path / "a.zarr")[0] == 0
    group = zarr.open_group(tmp_path / "a.zarr", mode="r")
    assert group.attrs["by"] == "me" and group["edges.ome.zarr/0"].shape == group["raw"].shape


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
    assert np.abs(tiled - jhbl.recover(images).reconstruction).max() < 1e-4
