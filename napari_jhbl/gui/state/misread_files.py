"""Points to Load when napari's own File menu misreads a sequence, or cannot read it.

Our reader claims no folders, or napari would ask which reader to use for every one.
"""

from pathlib import Path
from typing import Any

from napari.errors import NoAvailableReaderError, ReaderPluginError
from napari.utils.notifications import notification_manager, show_warning

from napari_jhbl.gui.state.layer_info import role_of
from napari_jhbl.reading.formats import format_of

MISREAD = (
    "Use JHBL's Load for these files: it orders frames by time, and keeps slices apart. "
    "napari read them itself, by their names alone."
)
UNREAD = "Use JHBL's Load for this: napari cannot read it by itself."


def watch(viewer: Any) -> None:
    def inserted(event: Any) -> None:
        one_of_several = event.index > 0 and misread(viewer.layers[event.index - 1])
        if misread(event.value) and not one_of_several:
            show_warning(MISREAD)

    viewer.layers.events.inserted.connect(inserted)
    notification_manager.notification_ready.connect(_after_failure)


def misread(layer: Any) -> bool:
    """Whether napari's own reader made this layer of a folder or of DICOM files."""
    path = layer.source.path
    if role_of(layer) or layer.source.reader_plugin != "napari" or not path:
        return False
    is_folder = Path(path).is_dir() and ".zarr" not in path
    return is_folder or path.lower().endswith((".dcm", ".dicom"))


def _after_failure(notice: Any) -> None:
    error = getattr(notice, "exception", None)
    if not isinstance(error, NoAvailableReaderError | ReaderPluginError):
        return
    path, tried = Path(error.paths[0]), getattr(error, "reader_plugin", None)
    if tried != "napari-jhbl" and (path.is_dir() or (path.is_file() and format_of(path))):
        show_warning(UNREAD)
