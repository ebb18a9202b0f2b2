"""What the output folder holds, and that it reads back."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from results import DATES, on_map, result_of, two_fields
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.jobs import opening_job
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import finish
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.regions import region_table
from napari_jhbl.saving.digests import fingerprint
from napari_jhbl.saving.output import Run, save_run
from napari_jhbl.saving.picture import result_maps
from napari_jhbl.saving.tiff import save_tiff

TIMED = {"dates": DATES, "frame_times": (0.0, 12.0, 36.0), "time_unit": "day"}


def run_of(geometry=None):
    result = result_of(two_fields(), geometry)
    return Run(jhbl.ImageSequence(result.reconstruction, geometry=geometry), result)


def test_a_folder_reads_back_whole_and_lies_in_place_in_a_gis(tmp_path):
    run = run_of(on_map(**TIMED))
    finish(save_run(run, tmp_path))
    (saved,) = load_results(tmp_path)
    assert saved.geometry == run.result.geometry
    assert sorted([*saved.record["files"], "run.json"]) == sorted(
        p.name for p in tmp_path.iterdir()
    )
    assert saved.maps.keys() == result_maps(run.result).keys()
    for name, values in result_maps(run.result).items():
        np.testing.assert_array_equal(saved.maps[name][0], values)
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            assert (raster.crs.to_epsg(), raster.xy(0, 0)) == (32633, (500005, 4199990))
            whole_numbers = name in ("change_grade", "lasting_change")
            assert raster.nodata is None if whole_numbers else np.isnan(raster.nodata)
            assert raster.descriptions == (DATES if values.ndim == 3 else (None,))
    for name, values in region_table(run.result).items():
        assert saved.table[name].tolist() == pytest.approx(values.tolist())
    assert len(json.loads((tmp_path / "changed_regions.geojson").read_bytes())["features"]) == 3


@pytest.mark.parametrize("geometry", [Geometry(**TIMED), on_map(**TIMED)])
def test_dates_read_back_from_a_tiff(tmp_path, geometry):
    save_tiff(np.ones((3, 8, 8)), tmp_path / "a.tif", geometry)
    found = jhbl.read(tmp_path / "a.tif").geometry
    assert (found.dates, found.frame_times, found.time_unit) == tuple(TIMED.values())
    assert found.transform == geometry.transform


def test_a_crs_name_with_an_accent_is_saved(tmp_path):
    wkt = rasterio.CRS.from_proj4("+proj=tmerc +lon_0=3.3 +ellps=GRS80").to_wkt()
    geometry = replace(on_map(), crs=wkt.replace("unknown", "Réseau géodésique", 1))
    save_tiff(np.ones((2, 8, 8)), tmp_path / "é.tif", geometry)
    assert "Réseau géodésique" in jhbl.read(tmp_path / "é.tif").geometry.crs


@pytest.mark.parametrize("kind", ["images", "signals", "spokes"])
def test_data_from_no_file_are_saved_and_run_again_anywhere(tmp_path, jhbl_command, kind):
    images = noisy(moving_square(3)) + 1e9
    data = jhbl.ImageSequence(images[:, 20] if kind == "signals" else images, noise="gaussian")
    data.geometry = Geometry(dates=DATES)
    if kind == "spokes":
        data = jhbl.simulate(moving_square(3), pattern="spokes", snr_db=20)
    result = jhbl.recover(data, smoothness=2)
    finish(save_run(Run(data, result), tmp_path / "first"))
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    assert jhbl_command("run", folder / "run.json", "-o", folder, "--overwrite")[::2] == (0, "")
    (saved,) = load_results(folder / "run.json")
    np.testing.assert_array_equal(saved.maps["edges"][0], result.edges.astype("f4"))
    assert saved.geometry == data.geometry
    assert fingerprint(finish(opening_job(saved.job)).data) == fingerprint(data)


def test_the_fingerprint_covers_the_trajectory(rng):
    points, samples = rng.uniform(-4, 4, (2, 30, 2)), np.ones((2, 30))
    first, second = (
        jhbl.Measurements(samples, trajectory=p, image_shape=(8, 8)) for p in (points, -points)
    )
    assert fingerprint(first) != fingerprint(second)


def test_a_cancelled_export_leaves_nothing(tmp_path):
    steps = save_run(run_of(), tmp_path / "new" / "out")
    next(progress for progress in steps if progress.stage == "Drawing")
    assert list(tmp_path.rglob("edges.tif"))
    steps.close()
    assert not list(tmp_path.iterdir())


def test_one_frame_has_no_pictures_or_table_of_change(tmp_path, jhbl_command):
    np.save(tmp_path / "one.npy", noisy(moving_square(1)))
    assert jhbl_command("run", tmp_path / "one.npy", "-o", tmp_path / "out")[0] == 0
    assert [path.name for path in (tmp_path / "out").glob("*.[pc][ns][gv]")] == ["overview.png"]
    assert not tifffile.imread(tmp_path / "out" / "change_mask.tif").any()
    assert not any("change" in name for name in load_results(tmp_path / "out")[0].maps)


@pytest.mark.parametrize("name", ["run", "scene.zarr"])
def test_a_folder_of_version_1_opens_and_is_replaced_whole(tmp_path, name):
    released = Path(__file__).parents[1] / "released" / "0.1.0" / name
    folder = shutil.copytree(released, tmp_path / name)
    (saved,) = load_results(folder)
    assert list(saved.maps) == ["reconstruction", "edges", "change", "change_mask", "q"]
    assert list(saved.maps["edges"][0].shape) == saved.record["shape"]
    finish(save_run(run_of(), folder, overwrite=True))
    assert not list(folder.glob("*.zarr")) + list(folder.glob(".zgroup"))
