"""A frame for each pass of a satellite, in all its polarisations."""

import numpy as np
import pytest
from writers import assert_reads, backscatter, geotiff, netcdf, warnings_of

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.sequence import StoredImages
from napari_jhbl.reading.series.folder import load_paths

VV, VH = backscatter(3), backscatter(3, seed=1) / 5
DAYS = ("20200101", "20200113", "20200125")
ROWS = np.indices((32, 32))[0]


def named(*names):
    return lambda file: setattr(file, "descriptions", names)


def assert_both_polarisations(source, co=VV, cross=VH, names=("VV", "VH")):
    data = assert_reads(source, co)
    assert (data.geometry.channel, *data.other_channels) == names
    np.testing.assert_array_equal(data.other_channels[names[1]], cross)
    stored, layout = decide(load_paths([source], Reading()), Reading())
    window = StoredImages(stored, layout, Reading()).window(slice(3, 9), slice(20), names[1])
    np.testing.assert_array_equal(window, cross[:, 3:9, :20])
    return data


@pytest.mark.parametrize("fill", [np.nan, 0, -9999])
def test_the_scenes_of_one_pass_become_one_frame_and_empty_passes_drop_out(tmp_path, fill):
    for day, image in zip(DAYS, VV, strict=True):
        for clock, rows in (("235935", ROWS < 0), ("235945", ROWS < 20), ("235955", ROWS > 15)):
            geotiff(tmp_path / f"S1A_{day}T{clock}_VV.tif", np.where(rows, image, fill))
    geotiff(tmp_path / "S1A_20200206T235935_VV.tif", np.full_like(VV[0], fill))
    data = assert_reads(tmp_path, VV, "10 scenes became 3 frames, one a pass; 4 held no data")
    assert data.geometry.dates[0] == "2020-01-01T23:59:45"


@pytest.mark.parametrize("names", [("T053000", "T053025"), ("_1", "_2")], ids=["timed", "counted"])
def test_scenes_that_only_touch_are_joined(tmp_path, names):
    for day, image in zip(DAYS, VV, strict=True):
        geotiff(tmp_path / f"{day}{names[0]}_VV.tif", image[:12])
        geotiff(tmp_path / f"{day}{names[1]}_VV.tif", image[12:], (5e5, 41e5 - 120))
    assert_reads(tmp_path, VV)


def test_a_cube_of_scenes(tmp_path):
    seconds = [86400 * day + second for day in (0, 12, 24) for second in (600, 625)]
    halves = np.where([ROWS < 20, ROWS >= 20], VV[:, None], np.nan).reshape(6, 32, 32)
    time = ("t", seconds, {"units": "seconds since 2020-01-01"})
    assert_reads(netcdf(tmp_path / "a.nc", {"t": time, "VV": ("t y x", halves, {})}), VV)


def test_a_radar_that_stares_keeps_its_frames(tmp_path):
    for j, image in enumerate(VV):
        geotiff(tmp_path / f"20200101T05300{j}_VV.tif", image)
    assert not warnings_of(assert_reads(tmp_path, VV))


def test_scenes_that_are_all_empty_are_refused(tmp_path):
    for day in DAYS:
        geotiff(tmp_path / f"{day}_VV.tif", np.nan * VV[0])
    with pytest.raises(jhbl.InputError, match="none of its scenes holds data"):
        jhbl.read(tmp_path)


def test_polarisations_as_files_of_which_some_are_missing(tmp_path):
    co, cross = VV.copy(), VH.copy()
    co[0] = cross[2] = np.nan
    for kind, images in (("VV", co), ("VH", cross)):
        for day, image in zip(DAYS, images, strict=True):
            if np.isfinite(image).all():
                geotiff(tmp_path / f"S1_{day}_{kind}.tif", image)
    assert "VV is missing on 2020-01-01." in assert_both_polarisations(tmp_path, co, cross).notes
    for channel in (1, "VH", "vh"):
        alone = assert_reads(tmp_path, VH[:2], channel=channel)
        assert (alone.geometry.channel, alone.other_channels) == ("VH", {})
    with pytest.raises(jhbl.InputError, match=r"no channel 'HH'.*VV, VH"):
        jhbl.read(tmp_path, channel="HH")


def test_a_polarisation_that_cannot_be_paired_is_a_warning(tmp_path):
    for j, name in enumerate(("scene1_VV", "scene2_VV", "scene2_VH")):
        geotiff(tmp_path / f"{name}.tif", VV[j])
    assert "VH is not used" in warnings_of(assert_reads(tmp_path, VV[:2]))
    assert_reads(tmp_path, VV[2:], channel="VH")


def test_polarisations_as_bands(tmp_path):
    angle = 38 + ROWS.astype("f4") / 100
    for day, co, cross in zip(DAYS, VV, VH, strict=True):
        geotiff(
            tmp_path / f"{day}.tif", np.array([cross, co, angle]), edit=named("VH", "VV", "angle")
        )
    assert assert_both_polarisations(tmp_path).noise == "speckle"
    labels = [f"S1A_IW_GRDH_{day}T053000_{b}" for day in DAYS for b in ("VV", "VH", "angle")]
    stack = np.array([[co, cross, angle] for co, cross in zip(VV, VH, strict=True)])
    geotiff(tmp_path / "stack.tiff", stack, edit=named(*labels))
    data = assert_both_polarisations(tmp_path / "stack.tiff")
    assert (data.noise, warnings_of(data)) == ("speckle", "")


def test_polarisations_as_variables_or_along_an_axis(tmp_path):
    time = {"t": ("t", [0, 12, 24], {"units": "days since 2020-01-01"})}
    apart = {"Sigma0_VH": ("t y x", VH, {}), "Sigma0_VV": ("t y x", VV, {})}
    netcdf(tmp_path / "a.nc", time | apart | {"angle": ("t y x", VV + 30, {})})
    bands = {"band": ("band", np.array([b"vh", b"vv"]), {})}
    netcdf(tmp_path / "b.nc", time | bands | {"data": ("t band y x", np.stack([VH, VV], 1), {})})
    np.savez(tmp_path / "c.npz", VH=VH, VV=VV)
    for path in tmp_path.iterdir():
        assert assert_both_polarisations(path).noise == "speckle"
        assert_reads(path, VH, channel="VH")
    assert_reads(tmp_path / "c.npz", VH, variable="VH", channel="VH")
    assert jhbl.read(tmp_path / "a.nc", variable="Sigma0_VH").geometry.channel == "VH"
    assert_reads(tmp_path / "c.npz", VV.transpose(0, 2, 1), axes="ctxy")


def test_a_stack_for_each_polarisation_or_year(tmp_path):
    for kind in ("dated", "plain", "arrays", "years"):
        (tmp_path / kind).mkdir()
    for kind, images in (("VV", VV), ("VH", VH)):
        geotiff(tmp_path / f"dated/site_{kind}.tif", images[::-1], edit=named(*DAYS[::-1]))
        geotiff(tmp_path / f"plain/site_{kind}.tif", images)
        np.save(tmp_path / f"arrays/site_{kind}.npy", images)
    for year, dates in ((2020, [0, 1]), (2021, [2])):
        time = ("t", [12 * j for j in dates], {"units": f"days since {year}-01-01"})
        cube = {"t": time, "VV": ("t y x", VV[dates], {}), "VH": ("t y x", VH[dates], {})}
        netcdf(tmp_path / f"years/{year}.nc", cube)
    for folder in tmp_path.iterdir():
        assert not warnings_of(assert_both_polarisations(folder))


def test_of_four_polarisations_the_two_crossed_ones_count_once(tmp_path):
    np.savez(tmp_path / "a.npz", HH=VV, HV=VH, VH=VH, VV=VV)
    assert list(jhbl.read(tmp_path / "a.npz").other_channels) == ["HH", "VH"]


def test_covariances_are_channels_and_not_frames(tmp_path):
    terms = {"C11": VV[0], "C12_real": VV[1], "C12_imag": VV[2], "C22": VH[0]}
    np.savez(tmp_path / "a.npz", C11=VV[0], C12=VV[1] * 1j, C22=VH[0])
    geotiff(tmp_path / "a.tif", np.array([*terms.values()]), edit=named(*terms))
    (tmp_path / "C2").mkdir()
    for term, image in terms.items():
        geotiff(tmp_path / f"C2/{term}.tif", image)
    for path in tmp_path.iterdir():
        assert_both_polarisations(path, VV[:1], VH[:1], ("C11", "C22"))


def test_numbers_that_only_look_like_covariances_are_frames(tmp_path):
    np.savez(tmp_path / "a.npz", **{f"T{j}": VV[j % 3] for j in range(10, 23)})
    assert jhbl.read(tmp_path / "a.npz").shape == (13, 32, 32)


@pytest.mark.parametrize("with_angle", [True, False])
def test_bands_without_names_that_repeat(tmp_path, with_angle):
    co, cross = 10 * np.log10(VV), 10 * np.log10(VH)
    bands = [co, cross, *[np.broadcast_to(38 + ROWS / 100, co.shape)] * with_angle]
    geotiff(path := tmp_path / "export.tif", stack := np.stack(bands, 1).astype("f4"))
    data = assert_both_polarisations(path, co, cross, ("co-pol", "cross-pol"))
    assert "Set channel" in warnings_of(data)
    assert_reads(path, stack.reshape(-1, 32, 32), axes="tyx")
    (tmp_path / "dates").mkdir()
    for day, own in zip(DAYS, stack, strict=True):
        geotiff(tmp_path / f"dates/{day}.tif", own)
    assert_both_polarisations(tmp_path / "dates", co, cross, ("co-pol", "cross-pol"))


def test_bands_without_names_in_power_with_a_ratio_or_off_the_map(tmp_path):
    co, cross, names = 10 * np.log10(VV), 10 * np.log10(VH), ("co-pol", "cross-pol")
    geotiff(tmp_path / "power.tif", np.stack([VV, VH], 1))
    assert_both_polarisations(tmp_path / "power.tif", VV, VH, names)
    geotiff(tmp_path / "three.tif", np.stack([co, cross, co - cross], 1))
    assert_both_polarisations(tmp_path / "three.tif", co, cross, names)
    angle = np.broadcast_to(38 + ROWS / 100, co.shape)
    np.save(tmp_path / "a.npy", np.stack([co, cross, angle], 1).reshape(-1, 32, 32))
    assert_both_polarisations(tmp_path / "a.npy", co, cross, names)


def test_bands_without_names_that_are_dates_stay_so(tmp_path):
    geotiff(tmp_path / "a.tif", dates := 10 * np.log10(backscatter(12)))
    assert_reads(tmp_path / "a.tif", dates)


def test_adjoining_tiles_of_the_military_grid_are_one_frame(tmp_path):
    for day, image in zip(DAYS, VV, strict=True):
        for tile, left in (("33TUM", 0), ("33TVM", 16)):
            path = tmp_path / f"s1a_{tile}_vv_DES_022_{day}t050807.tif"
            geotiff(path, image[:, left : left + 16], corner=(500000 + 10 * left, 4100000))
    assert_reads(tmp_path, VV, "6 scenes became 3 frames")
