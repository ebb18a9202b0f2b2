"""The flags that each release offered, and the folders that it wrote."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import napari_jhbl as jhbl

RELEASES = sorted(path.parent.name for path in Path(__file__).parent.glob("*/flags.json"))
FOLDERS = [("run", "run"), ("tiles", "scene.zarr")]


@pytest.fixture(params=RELEASES)
def study(request, copy_of):
    return copy_of(request.param)


def stored_maps(folder):
    stores = {path.name.split(".")[0]: path / "0" for path in folder.glob("*.ome.zarr")}
    tiffs = {path.stem: tifffile.imread(path) for path in folder.glob("*.tif")}
    return tiffs | {name: zarr.open_array(path, mode="r")[...] for name, path in stores.items()}


def test_its_flags_are_offered(study, jhbl_command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    for command, flags in json.loads((study / "flags.json").read_text()).items():
        code, printed, _ = jhbl_command(command, "--help")
        assert code == 0
        assert set(flags) <= set(printed.replace(",", " ").split())


def test_its_maps_are_read_as_input(study):
    for folder, ending in (("run", ".tif"), ("scene.zarr", ".ome.zarr")):
        for name, values in stored_maps(study / folder).items():
            images = jhbl.read(study / folder / (name + ending)).images
            np.testing.assert_array_equal(images.squeeze(), values)


@pytest.mark.parametrize(("command", "folder"), FOLDERS)
def test_its_runs_repeat_with_a_word_on_the_defaults(command, folder, study, jhbl_command):
    code, _, warned = jhbl_command(command, study / folder / "run.json", "-o", study / "new")
    assert code == 0
    assert "Defaults may have changed" in warned
    old, new = (json.loads((study / name / "run.json").read_text()) for name in (folder, "new"))
    assert old["settings"].items() <= new["settings"].items()
    assert set(old.get("files", ())) <= {path.name for path in (study / "new").iterdir()}
