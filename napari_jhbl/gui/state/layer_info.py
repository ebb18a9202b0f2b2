"""What our layers know beyond their pixels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from napari_jhbl.gui.state.maps import is_map
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.gui.state.source import Origin
from napari_jhbl.model.data import Data
from napari_jhbl.model.geometry import Geometry

KEY = "jhbl"
Legend: TypeAlias = tuple[tuple[Any, str], ...]  # colours, each with its meaning


@dataclass(frozen=True, eq=False)
class Info:
    """In `layer.metadata["jhbl"]`. Images and measurements are inputs; the others only show."""

    role: Literal["images", "measurements", "mask", "view", "channel", "result"]
    geometry: Geometry = field(default_factory=Geometry)
    data: Data | None = None  # the layers of an input share it
    origin: Origin = field(default_factory=Origin)
    runs: tuple[Run, ...] = ()  # a comparison has several
    name: str = ""  # of the map, within its input or run
    shown: Any = None  # the array that the layer was made with
    legend: Legend = ()
    colour_bar: str = ""  # its corner of the canvas, if the values matter
    outlined: bool = False


def info_of(layer: Any) -> Info | None:
    info = None if layer is None else layer.metadata.get(KEY)
    return info if isinstance(info, Info) else None


def role_of(layer: Any) -> str:
    """Empty for the user's own layers."""
    return info.role if (info := info_of(layer)) else ""


def sibling(layers: Sequence[Any], layer: Any, role: str) -> Any:
    """The layer of this role among those of the same input, or None."""
    own = info_of(layer)
    if own is None or own.data is None:
        return None
    alike = (x for x in layers if (info := info_of(x)) and info.data is own.data)
    return next((x for x in alike if role_of(x) == role), None)


def runs_in(layers: Iterable[Any]) -> list[Run]:
    """Newest first."""
    found = {run.id: run for layer in layers if (info := info_of(layer)) for run in info.runs}
    return sorted(found.values(), key=lambda run: -run.number)


def next_number(layers: Iterable[Any]) -> int:
    return max((run.number for run in runs_in(layers)), default=0) + 1


def layers_of(viewer: ViewerModel, run: Run) -> dict[str, Any]:
    """By the names of their maps."""
    infos = ((layer, info) for layer in viewer.layers if (info := info_of(layer)))
    return {i.name: x for x, i in infos if is_map(i.name) and [r.id for r in i.runs] == [run.id]}


def on_top(viewer: ViewerModel) -> Any:
    """The images that show, beneath any edges or marks. None if there are none."""
    shown = [layer for layer in viewer.layers if layer.visible and isinstance(layer, Image)]
    return ([layer for layer in shown if layer.blending != "additive"] or shown or [None])[-1]


def is_picture(layer: Layer) -> bool:
    """As against what the user draws on pictures."""
    return isinstance(layer, Image | Labels) or bool(role_of(layer))
