"""SAR products as delivered: with masks and previews beside them, and still zipped."""

import shutil
import zipfile

import numpy as np
import pytest
import tifffile
import writers
import zarr
from PIL import Image
from scipy import io
from writers import assert_reads, backscatter, geotiff, netcdf, warnings_of

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.archives import scratch_folder
from napari_jhbl.reading.series.discovery import sequences

POWER = backscatter(2)
STEEP = np.zeros((2, 32, 32), bool)
STEEP[0, 4:9, 5:20] = STEEP[1, 6:12, 5:20] = True
SEEN = np.where(STEEP, np.nan, POWER)
DAYS = ("20200101", "20200113")
OPERA = "OPERA_L2_RTC-S1_T034-071100-IW3_{}T053000Z_20250101T000000Z_S1A_30_v1.0"
HYP3 = "S1A_IW_{}T053000_DVP_RTC30_G_gpuned_A1B2"


def write_products(folder, product, mask, usable, flagged):
    folder.mkdir(exist_ok=True)
    for day, power, steep in zip(DAYS, POWER, STEEP, strict=True):
        geotiff(folder / f"{product.format(day)}_VV.tif", power)
        geotiff(
            folder / f"{product.format(day)}_{mask}.tif",
            np.where(steep, flagged, usable).astype("u1"),
        )


@pytest.mark.parametrize(
    ("product", "mask", "usable", "flagged"),
    [
        (OPERA, "mask", 0, 1),
        (HYP3, "ls_map", 1, 5),
        ("S1A__IW___A_{}", "layoverShadowMask", 0, 3),
        ("s1_rtc_02EB31_S20E034_{}", "MASK", 1, 2),
    ],
)
def test_layover_and_shadow_are_no_data(tmp_path, product, mask, usable, flagged):
    write_products(tmp_path, product, mask, usable, flagged)
    for source in (tmp_path, sorted(tmp_path.iterdir()), sorted(tmp_path.glob("*_VV.tif"))):
        assert not warnings_of(assert_reads(source, SEEN, "layover and shadow"))
    assert_reads(min(tmp_path.glob("*_VV.tif")), SEEN[:1])


@pytest.mark.parametrize(
    ("image", "mask"),
    [("VV_{}", "layover_shadow_mask_{}"), ("gamma0_{}", "gamma0_{}.layover_mask")],
)
def test_a_mask_is_paired_wherever_its_date_stands(tmp_path, image, mask):
    for day, power, steep in zip(DAYS, POWER, STEEP, strict=True):
        geotiff(tmp_path / f"{image.format(day)}.tif", power)
        geotiff(tmp_path / f"{mask.format(day)}.tif", steep.astype("u1"))
    assert not warnings_of(assert_reads(tmp_path, SEEN))


@pytest.mark.parametrize(("mask", "usable"), [("layover_shadow_mask", 1), ("ls_map", 0)])
def test_a_masks_values_overrule_its_name(tmp_path, mask, usable):
    write_products(tmp_path, "site_{}", mask, usable, 1 - usable)
    assert "other codes" in warnings_of(assert_reads(tmp_path, SEEN))


def test_a_segmentation_beside_other_images_is_not_applied(tmp_path):
    tifffile.imwrite(tmp_path / "data.tif", POWER[0])
    tifffile.imwrite(tmp_path / "data_mask.tif", STEEP[0].astype("u1"))
    assert_reads(tmp_path / "data.tif", POWER[:1])


@pytest.mark.parametrize("tree", ["{0:.4}/01/{0}", "N32E119_{0}_MOS_F02DAR"])
def test_products_in_folders_by_year(tmp_path, tree):
    for day, power in zip(DAYS, POWER, strict=True):
        (folder := tmp_path / tree.format(day)).mkdir(parents=True)
        for layer in ("sl_HH", "linci", "date"):
            geotiff(folder / f"N32E119_{day}_{layer}_F02DAR.tif", power)
    for source in (tmp_path, sorted({file.parent for file in tmp_path.rglob("*.tif")})):
        assert not warnings_of(assert_reads(source, POWER))


def test_decibels_that_were_stretched_for_display(tmp_path):
    geotiff(path := tmp_path / "VV_decibel_gamma0.tif", POWER[0])
    assert "stretched" in warnings_of(jhbl.read(path))


@pytest.mark.parametrize("offset", [0, 83])
def test_decibels_under_a_name_for_power(tmp_path, offset):
    geotiff(path := tmp_path / "sigma0.tif", 10 * np.log10(POWER[0]) + offset)
    assert jhbl.read(path).sar_values == "auto"


def test_a_polarisation_on_another_scale_is_named():
    data = jhbl.ImageSequence(POWER, noise="speckle", other_channels={"VH": np.log(POWER)})
    with pytest.raises(jhbl.InputError, match="VH: Many pixels are negative"):
        jhbl.recover(data)


def test_one_mask_for_all_dates_of_a_burst(tmp_path):
    for day, power in zip(DAYS, POWER, strict=True):
        geotiff(tmp_path / f"{OPERA.format(day)}_VV.tif", power)
    for burst, steep in zip(("071100", "071101"), STEEP, strict=True):
        name = f"OPERA_L2_RTC-S1-STATIC_T034-{burst}-IW3_20140403_S1A_30_v1.0_mask.tif"
        geotiff(tmp_path / name, 2 * steep.astype("u1"))
    assert_reads(tmp_path, np.where(STEEP[0], np.nan, POWER))


@pytest.mark.parametrize(("flagged", "expected"), [(2, SEEN), (1, POWER)])
def test_a_mask_of_no_known_product_is_a_warning(tmp_path, flagged, expected):
    write_products(tmp_path, "site_{}", "mask", 0, flagged)
    assert "A mask beside the images" in warnings_of(assert_reads(tmp_path, expected))


def test_masks_as_bands_and_as_variables(tmp_path):
    stacked = ("mst_01Jan2020", "slv1_13Jan2020")
    names = [f"{band}_{date}" for date in stacked for band in ("Gamma0_VV", "layover_shadow_mask")]
    bands = np.stack([POWER, STEEP], axis=1)
    geotiff(tmp_path / "a.tif", bands, edit=lambda file: setattr(file, "descriptions", names))
    cube = {
        "VV": ("time y x", POWER, {}),
        "layover_shadow_mask": ("time y x", STEEP.astype("u1"), {}),
    }
    netcdf(tmp_path / "a.nc", cube)
    for path in tmp_path.iterdir():
        assert_reads(path, SEEN)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        (OPERA + "_VV_tv", "intensity"),
        (HYP3 + "_VV", "intensity"),
        (HYP3.replace("gpuned", "gaufem") + "_VV", "amplitude"),
        (HYP3.replace("gpuned", "sdwnem") + "_VV", "db"),
        (OPERA + "_VV_dB", "db"),
        ("Sigma0_VH_{}", "intensity"),
        (HYP3.replace("A1B2", "12DB") + "_VV", "intensity"),
        ("{}_iw-vv.rtc", "intensity"),
        ("sigma0_{}", "intensity"),
        ("site_{}_VV", "auto"),
        ("S1A_IW_{}_RTC10_VV", "auto"),
    ],
)
def test_a_products_name_gives_its_scale(tmp_path, name, scale):
    geotiff(path := tmp_path / f"{name.format(DAYS[0])}.tif", POWER[0])
    assert jhbl.read(path).sar_values == scale


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_products_that_are_still_packed(tmp_path, kind):
    (packed := tmp_path / "all/downloads").mkdir(parents=True)
    for day, power, steep in zip(DAYS, POWER, STEEP, strict=True):
        (folder := tmp_path / (name := HYP3.format(day))).mkdir()
        layers = {
            "VV": power,
            "VH": power / 4,
            "ls_map": np.where(steep, 5, 1).astype("u1"),
            "dem": power,
        }
        for ending, values in layers.items():
            geotiff(folder / f"{name}_{ending}.tif", values)
        Image.new("L", (9, 9)).save(folder / f"{name}.png")
        shutil.make_archive(packed / name, kind, tmp_path, name)
    before = sorted(packed.iterdir())
    for source in (packed, before, tmp_path):
        data = assert_reads(source, SEEN)
        np.testing.assert_array_equal(data.other_channels["VH"], SEEN / 4)
        assert not warnings_of(data)
    assert_reads(before[0], SEEN[:1])
    assert sequences(packed.parent, Reading()) == [[packed]]
    assert sorted(packed.iterdir()) == before
    assert any(scratch_folder().rglob(before[0].name)) == (kind != "zip")
    shutil.unpack_archive(before[0], packed)
    assert_reads(packed, SEEN)


@pytest.mark.parametrize(
    ("ending", "write"),
    [
        ("dcm", writers.dicom),
        ("tif", tifffile.imwrite),
        ("mat", lambda p, x: io.savemat(p, {"x": x})),
    ],
)
def test_an_archive_of_any_format(tmp_path, ending, write):
    frames = (1000 * POWER).astype("u2")
    (tmp_path / "scan/inner").mkdir(parents=True)
    for j, frame in enumerate(frames):
        write(tmp_path / f"scan/inner/{j}.{ending}", frame)
    assert_reads(shutil.make_archive(tmp_path / "a", "zip", tmp_path, "scan"), frames)


def test_archives_that_cannot_be_read_say_why(tmp_path):
    def packed(**members):
        with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return tmp_path / "a.zip"

    for members, cause in (
        ({"a.npy": bytes(2 * 10**6)}, "size limit"),
        ({"S1A.SAFE/manifest.safe": "."}, "SNAP"),
        ({"../astray.npy": ".", "read.me": "."}, "no images"),
    ):
        with pytest.raises(jhbl.InputError, match=cause):
            jhbl.read(packed(**members), size_limit_gb=0.001)
    assert not any(scratch_folder().rglob("astray.npy"))
    (tmp_path / "a.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:60])
    with pytest.raises(jhbl.InputError, match="cut off"):
        jhbl.read(tmp_path / "a.zip")


def test_a_folder_with_a_zarr_store_for_each_date(tmp_path):
    images = backscatter(3)
    for day, image in zip(("2020-01-01", "2020-01-13", "2020-01-25"), images, strict=True):
        zarr.save_array(tmp_path / f"scene_{day}.zarr", image)
    assert assert_reads(tmp_path, images).geometry.dates[1] == "2020-01-13"
    zarr.save_array(tmp_path / "mask_2020-03-01.zarr", images[0])
    assert_reads(tmp_path, images, "Passed over")
