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
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.regions import find_regions, region_table
from napari_jhbl.saving.picture import saved_maps
from napari_jhbl.saving.pyramid import create_pyramid
from napari_jhbl.saving.record import Job
from napari_jhbl.saving.tiff import save_tiff
from napari_jhbl.scale.recovering import Recovering
from napari_jhbl.scale.scene import Scene
from napari_jhbl.scale.tiles import redraw_tiles, run_tiles
from napari_jhbl.scale.workers import Workers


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


def assert_agree(out, whole):
    """The maps, the warnings and both tables."""
    (tiled,) = load_results(out)
    assert set(whole.notes) <= set(tiled.notes) <= {*whole.notes, *whole.input.notes}
    assert tiled.stored.keys() == saved_maps(whole).keys()
    for name, values in saved_maps(whole).items():
        found = np.asarray(tiled.stored[name][0])
        np.testing.assert_allclose(found, values, atol=2e-3, rtol=1e-3, err_msg=name)
        with rasterio.open(out / f"{name}.tif") as raster:
            assert raster.xy(0, 0) == (500005, 4199990)
            np.testing.assert_array_equal(raster.read().squeeze(), found)
    regions = find_regions(whole)
    for found, table in (tiled.table, regions.table()), (tiled.events, regions.events()):
        assert list(found) == list(table)
        for name, values in table.items():
            rounding = {"row": 0.051, "column": 0.051, "x": 0.01, "y": 0.01}.get(
                name, 2e-3 if "change" in name else 1e-6
            )
            assert found[name].tolist() == pytest.approx(values.tolist(), abs=rounding)
    features = json.loads((out / "changed_regions.geojson").read_bytes())["features"]
    assert sorted(f["properties"]["region"] for f in features) == tiled.table["region"].tolist()
    return tiled


@pytest.mark.parametrize("degrade", [uneven, speckled, shifted])
def test_tiled_and_whole_results_agree(tmp_path, jhbl_command, degrade):
    images = degrade(scene(163, 190))
    images[:, 90:, 120:] = np.nan
    save_tiff(images, source := tmp_path / "in.tif", on_map(dates=DATES))
    out = tmp_path / "out"
    assert jhbl_command("tiles", source, "-o", out, "--tile", 96)[0] == 0

    whole = jhbl.recover(data := jhbl.read(source))
    tiled = assert_agree(out, whole)
    assert tiled.record["noise_level"] == pytest.approx(whole.noise_level)
    assert whole.change_mask.mean() > 0.05
    halved = whole.reconstruction[:, :162].reshape(3, 81, 2, 95, 2).mean(axis=(2, 4))
    np.testing.assert_allclose(tiled.maps["reconstruction"][1][:, :81], halved, atol=2e-3)
    assert jhbl.read(out / "edges.ome.zarr").geometry == data.geometry == tiled.geometry
    assert "q.ome.zarr" in zarr.open_group(out, mode="r")
    assert "exist" in jhbl_command("tiles", out / "run.json", "-o", out)[2]


def write_archive(folder):
    """Two tracks in VV and VH: a clearing in VH alone, a ship, and a corner with no VV."""
    folder.mkdir()
    ground = np.exp(
        ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2, 48, 200)), (0, 4, 4)) * 4
    )
    vv, vh = (np.array([ground[j % 2] * level for j in range(10)]) for level in (0.3, 0.1))
    vh[4:, 10:30, 80:110] /= 3
    vv[6:8, 34:44, 90:104] *= 5
    vv[:, :, 150:] = np.nan
    for seed, (name, truth) in enumerate({"VV": vv, "VH": vh}.items()):
        for j, image in enumerate(speckled(truth, seed=seed)):
            when = f"202103{1 + 3 * j:02}T{('053000', '173000')[j % 2]}"
            save_tiff(image, folder / f"S1A_IW_{when}_{name}.tif", on_map())
    return folder


def test_an_archive_in_tiles_is_marked_and_redrawn_as_one_run_is(tmp_path, jhbl_command):
    source, out = write_archive(tmp_path / "in"), tmp_path / "out"
    np.save(area := tmp_path / "area.npy", np.indices((48, 200))[1] > 85)
    assert jhbl_command("tiles", source, "-o", out, "--tile", 96, "--within", area)[0] == 0
    whole = jhbl.recover(jhbl.read(source), within=area)
    assert len(set(whole.geometry.tracks)) == 2 and list(whole.other_channels) == ["VH"]
    events = assert_agree(out, whole).events
    assert events["lasted"][:2].tolist() == ["yes", "no"] and events["first column"][0] == 86

    shutil.rmtree(source)
    area.unlink()
    chosen = {"baseline": "2021-03-01..2021-03-05", "only": "darker", "sensitivity": 1.5}
    redraw_tiles(out, Settings(**load_results(out)[0].settings.model_dump() | chosen), Workers())
    redrawn = jhbl.redraw(whole, **chosen)
    assert assert_agree(out, redrawn).record["baseline_frames"] == [0, 1]
    assert np.array_equal(jhbl.redraw(jhbl.load(out), baseline=None).within, whole.within)
    with pytest.raises(jhbl.InputError, match="outside the series"):
        redraw_tiles(out, Settings(baseline=10), Workers())
    assert_agree(out, redrawn)


@pytest.mark.parametrize(
    ("reading", "settings", "cause"),
    [
        ({"slice": "all"}, {}, "volume cannot be cut"),
        ({"visits": "yes"}, {}, "visits"),
        ({}, {"correct_motion": True}, "whole frames"),
        ({}, {"baseline": 7}, "outside the series"),
        ({}, {"within": "empty.npy"}, "it is empty"),
    ],
)
def test_what_tiles_cannot_do_is_refused_before_any_is_recovered(
    tmp_path, monkeypatch, reading, settings, cause
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(Recovering, "recover")
    save_tiff(noisy(np.ones((3, 2, 40, 48))), source := tmp_path / "in.tif", Geometry())
    np.save("empty.npy", np.zeros((40, 48)))
    job = Job((str(source),), Reading(**reading), Settings(**settings))
    with pytest.raises(jhbl.InputError, match=cause):
        run_tiles(job, tmp_path / "out", 32, Workers())
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("frames", "flags"), [(1, []), (2, ["--no-reconstruct"])])
def test_tiles_write_and_redraw_only_the_maps_that_there_are(tmp_path, jhbl_command, frames, flags):
    np.save(source := tmp_path / "in.npy", images := noisy(scene(64, 72))[:frames])
    assert jhbl_command("tiles", source, "-o", tmp_path / "out", "--tile", 64, *flags)[0] == 0
    assert jhbl_command("redraw", tmp_path / "out", "--only", "darker")[0] == 0
    whole = jhbl.recover(images, reconstruct=not flags)
    assert load_results(tmp_path / "out")[0].stored.keys() == saved_maps(whole).keys()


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
    begun, recover = [], Recovering.recover

    def watched(tiling, tile):
        begun.append(tile)
        if len(begun) == 3:
            shutil.copytree(tmp_path / "whole", tmp_path / "killed")
        return recover(tiling, tile)

    monkeypatch.setattr(Recovering, "recover", watched)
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

    def watched(*arguments, **named):
        sizes.append((values := window(*arguments, **named))[0].size)
        return values

    monkeypatch.setattr(Scene, "window", watched)
    assert (
        jhbl_command("tiles", tmp_path / "in.zarr", "-o", tmp_path / "out", "--tile", 256)[0] == 0
    )
    assert max(sizes) == (256 + 80) ** 2
    tiled = jhbl.read(tmp_path / "out" / "reconstruction.ome.zarr").images
    apart = np.abs(tiled - jhbl.recover(images).reconstruction)
    # Rounding may carry a coefficient of one patch over the filter's threshold.
    assert np.mean(apart > 1e-5) < 1e-4 and apart.max() < 1e-3
