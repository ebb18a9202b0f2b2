import errno
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import tifffile
import writers
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import finish
from napari_jhbl.saving.export import export
from napari_jhbl.saving.figures import picture
from napari_jhbl.saving.names import safe_names
from napari_jhbl.saving.tiff import save_tiff

RISING = np.array([0.0, 0.5, 2.0])[:, None, None] * np.ones((3, 8, 10))


def write(folder, kind, name="map", overwrite=False):
    return finish(export([picture(name, RISING, limits=(0, 2))], folder, kind, overwrite))


def test_png_frames_and_gif_share_one_contrast(tmp_path):
    paths = write(tmp_path, "png")
    assert [path.name for path in paths] == ["map_000.png", "map_001.png", "map_002.png"]
    for source in (paths, write(tmp_path, "gif")):
        assert jhbl.read(source).images[:, 0, 0].tolist() == [0, 64, 255]


def test_a_contact_sheet_takes_any_name(tmp_path):
    (path,) = write(tmp_path, "sheet", name=r"$\unknown{$")
    assert {0, 64} <= set(np.unique(Image.open(path).convert("L")))


def test_three_frames_stay_three_frames_with_their_sizes(tmp_path):
    geometry = Geometry((0.5, 0.25), "µm", (0.0, 10.0, 40.0), "ms")
    save_tiff(RISING, tmp_path / "a.tif", geometry)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert (tiff.series[0].axes, tiff.series[0].dtype) == ("TYX", np.float32)
        assert (tiff.imagej_metadata["frames"], tiff.imagej_metadata["finterval"]) == (3, 20)
    assert jhbl.read(tmp_path / "a.tif").geometry == geometry


def test_georeferencing_reaches_the_change_mask(tmp_path, jhbl_command):
    tifffile.imwrite(
        tmp_path / "in.tif", RISING, photometric="minisblack", extratags=writers.GEOTAGS
    )
    assert jhbl_command("run", tmp_path / "in.tif", "-o", tmp_path)[0] == 0
    with (
        rasterio.open(tmp_path / "in.tif") as source,
        rasterio.open(tmp_path / "change_mask.tif") as mask,
    ):
        assert source.crs and (mask.crs, mask.bounds, mask.count) == (source.crs, source.bounds, 3)
    assert jhbl.read(tmp_path / "change_mask.tif").shape == RISING.shape


@given(
    st.lists(
        st.text() | st.sampled_from(["../a/b:c", "=1+1", "CON", "a", "A", "é" * 300]), max_size=6
    )
)
def test_names_are_safe_and_distinct(names):
    safe = safe_names(names)
    assert len({name.casefold() for name in safe}) == len(names)
    for name in safe:
        assert 0 < len(name.encode()) < 200
        assert not set(name) & set("/\\:\0")
        assert name[0] != "." and name != "CON"


def test_text_stays_text_in_a_name(tmp_path):
    assert write(tmp_path, "tiff", "../a/b:c é=1") == [tmp_path / "a_b_c é=1.tif"]


def test_nothing_is_overwritten_unasked(tmp_path):
    (last := tmp_path / "map_002.png").write_text("mine")
    with pytest.raises(jhbl.InputError, match="exists already"):
        write(tmp_path, "png")
    assert list(tmp_path.iterdir()) == [last]
    last.chmod(0o444)
    with pytest.raises(jhbl.InputError, match="read-only"):
        write(tmp_path, "png", overwrite=True)
    assert last.read_text() == "mine"


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_disk(path, *_, **__):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (path,) = write(tmp_path, "tiff")
    before = path.read_bytes()
    monkeypatch.setattr(tifffile, "imwrite", fill_disk)
    with pytest.raises(jhbl.InputError, match="disk is full"):
        write(tmp_path, "tiff", overwrite=True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_killed_process_leaves_nothing_under_the_final_name(tmp_path):
    script = """
import os, pathlib
from napari_jhbl.saving.atomic import writing
with writing(pathlib.Path("a.tif")) as partial:
    partial.write_text("half")
    os._exit(9)
"""
    assert subprocess.call([sys.executable, "-c", script], cwd=tmp_path) == 9
    assert [file.suffix for file in tmp_path.iterdir()] == [".partial"]
