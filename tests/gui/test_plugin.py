"""The plugin as napari finds it."""

import dask.array as da
import npe2
import numpy as np
import pytest
import tifffile
import writers
from scenes import kspace_of, moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.hooks import get_reader
from napari_jhbl.samples import SAMPLES

MANIFEST = npe2.PluginManifest.from_distribution("napari-jhbl")


@pytest.fixture(autouse=True)
def plugin(viewer):
    """napari's test viewer starts with no plugins."""
    manager = npe2.PluginManager.instance()
    if "napari-jhbl" not in manager:
        manager.register(MANIFEST)


def test_each_widget_opens_alone(viewer, qtbot):
    for widget in MANIFEST.contributions.widgets:
        dock, _ = viewer.window.add_plugin_dock_widget("napari-jhbl", widget.display_name)
        qtbot.waitUntil(dock.isVisible)
        viewer.window.remove_dock_widget(dock)


def test_each_sample_opens(viewer):
    listed = {entry.key: entry.display_name for entry in MANIFEST.contributions.sample_data}
    assert listed == {name: entry.label for name, entry in SAMPLES.items()}
    for name in SAMPLES:
        (layer,) = viewer.open_sample("napari-jhbl", name)
        np.testing.assert_array_equal(np.squeeze(layer.data), jhbl.sample(name).images)
        viewer.layers.clear()


def test_a_dropped_file_can_be_recovered_and_saved(viewer, panel, press, tmp_path):
    kspace = kspace_of(noisy(moving_square(3)))
    writers.cfl(tmp_path / "scan", np.moveaxis(kspace, 0, -1).reshape(40, 48, *[1] * 8, 3))
    viewer.open(tmp_path / "scan.cfl", plugin=None)
    press(panel.recover)
    edges = viewer.layers["#1 joint edges"]
    assert len(edges.save(str(tmp_path / "e.png"), plugin="napari-jhbl")) == 3
    for layer in (edges, viewer.layers["#1 joint change mask"]):
        layer.save(str(tmp_path / "e.tif"), plugin="napari-jhbl")
        np.testing.assert_array_equal(tifffile.imread(tmp_path / "e.tif"), layer.data)
    viewer.layers["scan k-space"].save(str(tmp_path / "k.npz"), plugin="napari-jhbl")
    np.testing.assert_allclose(jhbl.read(tmp_path / "k.npz").kspace, kspace, atol=1e-5)
    assert get_reader(str(tmp_path / "e.tif")) is None
    assert get_reader(str(tmp_path)) is None


def test_tiled_results_open_lazily(viewer, panel, wait, jhbl_command, tmp_path):
    np.save(tmp_path / "in.npy", noisy(moving_square(2, 80, 96)))
    jhbl_command("tiles", tmp_path / "in.npy", "-o", tmp_path / "out", "--tile", 48)
    panel.load.open([tmp_path / "out"])
    wait(panel.load)
    assert len(viewer.layers) == 5
    assert all(layer.multiscale and isinstance(layer.data[0], da.Array) for layer in viewer.layers)

    from napari_builtins.io import magic_imread

    levels = magic_imread(str(tmp_path / "out" / "edges.ome.zarr"))
    assert [level.shape for level in levels] == [(2, 80, 96), (2, 40, 48)]
