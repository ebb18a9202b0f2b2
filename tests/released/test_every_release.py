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


@pytest.mark.parametrize("folder", ["run", "scene.zarr"])
def test_its_folders_load_with_all_their_maps_and_say_what_they_lack(folder, study, jhbl_command):
    result, maps = jhbl.load(study / folder), stored_maps(study / folder)
    assert len(maps) >= 5
    for name, values in maps.items():
        np.testing.assert_array_equal(getattr(result, name), values)
    assert result.lasting_change is None and "need a new run" in result.notes[-1]
    assert result.settings.method in result.summary()
    if (study / folder / "changed_regions.csv").exists():
        assert jhbl.region_table(result)["pixels"].sum() == result.change_mask[1:].sum()
    for needs_evidence in (jhbl.redraw, jhbl.event_table, lambda x: jhbl.save(x, study / "new")):
        with pytest.raises(jhbl.InputError, match="jhbl run"):
            needs_evidence(result)
    code, _, message = jhbl_command("redraw", study / folder, "--only", "darker")
    assert code == 2 and "jhbl run" in message
