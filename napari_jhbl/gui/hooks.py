"""What napari calls by itself: drag and drop, File > Save, and File > Open Sample."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from napari_jhbl.gui.layers import KEY, Info, LayerData, input_layers
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import format_of
from napari_jhbl.reading.opening import as_paths, open_source
from napari_jhbl.samples import sample

LEFT_TO_NAPARI = (None, "tiff", "picture")


def get_reader(path: str | list[str]) -> Callable[[Any], list[LayerData]] | None:
    first = as_paths(path)[0]
    return _read if first.is_file() and format_of(first) not in LEFT_TO_NAPARI else None


def _read(path: str | list[str]) -> list[LayerData]:
    from napari.utils.notifications import show_info

    opened = open_source(path, Reading())
    show_info("\n".join([*opened.account(), "The JHBL Load widget can correct any of this."]))
    return input_layers(opened.data, opened.name)


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """napari's dialog asks before overwriting the file it names, but not its numbered frames."""
    from napari_jhbl.gui.pictures import picture_from
    from napari_jhbl.saving.export import save_pictures
    from napari_jhbl.saving.measurements import save_measurements

    target, info = Path(path), attributes.get("metadata", {}).get(KEY)
    if target.suffix.lower() == ".npz":
        if (
            not isinstance(info, Info)
            or info.role == "result"
            or not isinstance(info.data, Measurements)
        ):
            raise InputError("Only a k-space layer can be saved as measurements.")
        save_measurements(info.data, target, overwrite=True)
        return [path]
    picture = picture_from(data, attributes)
    numbered = target.suffix.lower() == ".png" and picture.frames.ndim == 3
    return [str(file) for file in finish(save_pictures([(picture, target)], not numbered))]


def _sample_hook(name: str) -> Callable[[], list[LayerData]]:
    return lambda: input_layers(sample(name), name)


brain, coast, breathing, town, example1 = map(
    _sample_hook, ("brain", "coast", "breathing", "town", "example1")
)
