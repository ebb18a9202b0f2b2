"""The plugin as napari finds it."""

from pathlib import Path

import dask.array as da
import npe2
import numpy as np
import pytest
import tifffile
import writers
from napari.errors import ReaderPluginError
from napari.utils.notifications import ErrorNotification
from scenes import kspace_of, moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.gui.hooks import get_reader
from napari_jhbl.gui.state import misread_files
from napari_jhbl.samples import SAMPLES

MANIFEST = npe2.PluginManifest.from_distribution("napari-jhbl")


@pytest.fixture(autouse=True)
def plugin(viewer, monkeypatch):
    """napari's test viewer starts with no plugins."""
    monkeypatch.setattr("napari_jhbl.gui.state.compiling.compile_ahead", lambda: (yield from ()))
    manager = npe2.PluginManager.instance()
    if "napari-jhbl" not in manager:
        manager.register(MANIFEST)


def test_each_widget_opens_alone(viewer, qtbot):
    for widget in MANIFEST.contributions.widgets:
        dock, _ = viewer.window.add_plugin_dock_widget("napari-jhbl", widget.display_name)
        qtbot.waitUntil(dock.isVisible)
        viewer.window.remove_dock_widget(dock)


def test_each_sample_opens_and_starts_clean(viewer, qtbot, notices):
    listed = {entry.key: entry.display_name for entry in MANIFEST.contributions.sample_data}
    assert listed == {name: entry.label for name, entry in SAMPLES.items()}
    for name in SAMPLES:
        (layer,) = viewer.open_sample("napari-jhbl", name)
        images = jhbl.read(f"sample:{name}", slice="all").images
        np.testing.assert_array_equal(np.squeeze(layer.data), images)
        assert [x for x in viewer.layers if x.visible] == [layer]
        assert viewer.dims.nsteps[-layer.ndim] == len(layer.data)
        qtbot.wait(10)
    assert not notices


def test_a_dropped_file_can_be_recovered_and_saved(viewer, panel, press, switch, tmp_path):
    kspace = kspace_of(noisy(moving_square(3)))
    writers.cfl(tmp_path / "scan", np.moveaxis(kspace, 0, -1).reshape(40, 48, *[1] * 8, 3))
    viewer.open(tmp_path / "scan.cfl", plugin=None)
    press(panel.recover)
    edges = switch("edges")
    assert len(edges.save(str(tmp_path / "e.png"), plugin="napari-jhbl")) == 3
    for layer in (edges, switch("change_mask")):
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
    assert len(viewer.layers) >= 5 and sum(layer.visible for layer in viewer.layers) == 2
    assert all(layer.multiscale and isinstance(layer.data[0], da.Array) for layer in viewer.layers)

    from napari_builtins.io import magic_imread

    levels = magic_imread(str(tmp_path / "out" / "edges.ome.zarr"))
    assert [level.shape for level in levels] == [(2, 80, 96), (2, 40, 48)]


def test_dicom_files_from_naparis_menu_become_one_sequence(viewer, tmp_path, notices):
    frames = (1000 * moving_square()).astype("u2")
    paths = [tmp_path / f"{name}.dcm" for name in "dbca"]
    for frame, path in enumerate(paths):
        writers.dicom(path, frames[frame], TriggerTime=50 * frame, SOPInstanceUID=f"1.2.{frame}")
    viewer.open(sorted(paths), plugin="napari-jhbl")
    (layer,) = viewer.layers
    np.testing.assert_array_equal(layer.data, frames)
    assert len(notices) == 1


def test_a_folder_that_napari_reads_itself_points_to_load(viewer, panel, press, tmp_path, notices):
    import napari_builtins

    manager = npe2.PluginManager.instance()
    if "napari" not in manager:
        manager.register(
            npe2.PluginManifest.from_file(Path(napari_builtins.__file__).with_name("builtins.yaml"))
        )
    for frame, image in enumerate(noisy(moving_square())):
        tifffile.imwrite(tmp_path / f"{frame}.tif", image)
    viewer.open(tmp_path, plugin="napari")
    assert len(notices) == 1 and "Load" in notices[0]
    press(panel.recover)
    assert "JHBL's Load" in panel.recover.card.notes.toPlainText()

    (tmp_path / "bare").mkdir()
    writers.dicom(tmp_path / "bare" / "IM0001", np.ones((8, 8), "u2"))
    with pytest.raises(ReaderPluginError) as failure:
        viewer.open(tmp_path / "bare", plugin=None)
    misread_files._after_failure(ErrorNotification(failure.value))
    assert len(notices) == 2 and "Load" in notices[1]
