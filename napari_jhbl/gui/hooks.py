"""What napari calls by itself: drag and drop, File > Save, and File > Open Sample."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import QTimer

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.following import follow_viewer
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.loading import load_input
from napari_jhbl.gui.canvas.units import with_shared_units
from napari_jhbl.gui.state.layer_info import KEY, Info, info_of
from napari_jhbl.gui.widgets.plot_dock import plot_only_signals
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import format_of
from napari_jhbl.reading.opening import SAMPLE_PREFIX, absolute, as_paths
from napari_jhbl.reading.series.discovery import series_of

LEFT_TO_NAPARI = (None, "pictures.tiff", "pictures.picture")
NO_LAYERS = [(None,)]  # how a reader tells napari that it succeeded


def get_reader(path: str | list[str]) -> Callable[[Any], list[LayerData]] | None:
    first = as_paths(path)[0]
    return _read if first.is_file() and format_of(first) not in LEFT_TO_NAPARI else None


def _read(path: str | list[str]) -> list[Any]:
    """One DICOM file opens its whole series, as in any DICOM viewer.

    napari hands over several chosen files one by one, so the rest of them add nothing.
    """
    from napari import current_viewer
    from napari.utils.notifications import show_info

    paths, viewer = as_paths(path), current_viewer()
    if viewer and len(paths) == 1 and (layer := _series_with(viewer, paths[0])):
        layer_list.show_only(viewer, [layer])
        return NO_LAYERS
    loaded = finish(load_input(series_of(paths[0]) if len(paths) == 1 else paths, Reading()))
    show_info("\n".join([*loaded.account, "JHBL's Load can correct any of this."]))
    return _made_room_for(loaded.layers)


def _series_with(viewer: Any, path: Path) -> Any:
    """The layer that was read from several files, among them this one."""
    for layer in viewer.layers:
        paths = info.origin.paths if (info := info_of(layer)) else ()
        if len(paths) > 1 and str(absolute(path)) in paths:
            return layer
    return None


def _made_room_for(layers: list[LayerData]) -> list[LayerData]:
    """Start as clean as Load does, although it is napari that adds the layers."""
    from napari import current_viewer

    if (viewer := current_viewer()) is None:
        return layers
    follow_viewer(viewer)
    layer_list.hide([layer for layer in viewer.layers if info_of(layer)])
    QTimer.singleShot(0, lambda: layer_list.rewind(viewer))
    QTimer.singleShot(0, lambda: plot_only_signals(viewer))
    return with_shared_units(viewer, layers)


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """napari's dialog asks before overwriting the file it names, but not its numbered frames."""
    from napari_jhbl.gui.canvas.layer_pictures import picture_from
    from napari_jhbl.saving.export import save_pictures
    from napari_jhbl.saving.measurements import save_measurements

    target, info = Path(path), attributes.get("metadata", {}).get(KEY)
    if target.suffix.lower() == ".npz":
        data = info.data if isinstance(info, Info) else None
        if not isinstance(data, Measurements):
            raise InputError("Only the k-space of one slice can be saved as measurements.")
        save_measurements(data, target, overwrite=True)
        return [path]
    picture = picture_from(data, attributes)
    numbered = target.suffix.lower() == ".png" and picture.frames.ndim == 3
    return [str(file) for file in finish(save_pictures([(picture, target)], not numbered))]


def _sample_hook(name: str) -> Callable[[], list[LayerData]]:
    paths = [Path(SAMPLE_PREFIX + name)]
    return lambda: _made_room_for(finish(load_input(paths, Reading(slice="all"))).layers)


brain, coast, breathing, town, visits, example1 = map(
    _sample_hook, ("brain", "coast", "breathing", "town", "visits", "example1")
)
