"""Keeps the canvas true to what shows: the caption, the legends, the sliders and the units."""

from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.components.overlays import TextOverlay
from napari.layers import Image, Labels

from napari_jhbl.gui.canvas.units import share_units
from napari_jhbl.gui.state.input_layer import geometry_of
from napari_jhbl.gui.state.layer_info import Info, info_of, is_picture, on_top
from napari_jhbl.gui.state.maps import KEYED, Tier, is_map, style_of
from napari_jhbl.gui.state.names import frame_name, with_short_names
from napari_jhbl.gui.state.placement import own_units
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.wording import moment

CAPTION = "jhbl caption"
TEXT, BOX = "white", "#000000e0"  # dark in both themes, so that the legend's colours can be read
FONT_SIZE = 8
Line = tuple[Any, str]  # a colour and a text


class Captions:
    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer, self._updating = viewer, False
        self._overlay(CAPTION, "top_left")

    def update(self) -> None:
        if self._updating:
            return
        self._updating = True
        try:
            pictures = list(filter(is_picture, self._in_use()))
            if pictures and any(map(info_of, self._viewer.layers)):
                share_units(self._viewer, own_units(max(pictures, key=_ndim)))
            self._fit_sliders()
            self.write()
        finally:
            self._updating = False

    def _in_use(self) -> list[Any]:
        """The visible layers and the rest of their runs, since a map may have no time axis."""
        layers = self._viewer.layers
        runs = {run.id for x in layers if x.visible and (i := info_of(x)) for run in i.runs[:1]}
        kin = (x for x in layers if (i := info_of(x)) and len(i.runs) == 1 and i.runs[0].id in runs)
        return [*(x for x in reversed(layers) if x.visible), *(x for x in kin if not x.visible)]

    def _fit_sliders(self) -> None:
        """napari's sliders span the hidden layers too."""
        layers, dims = self._viewer.layers, self._viewer.dims
        used = self._in_use()
        if not any(map(info_of, layers)) or not any(isinstance(x, Image | Labels) for x in used):
            return
        images = [x for x in used if isinstance(x, Image)]  # outlines may have a finer grid
        extent = layers.get_extent(images if any(map(info_of, images)) else used)
        ranges = list(zip(*extent.world, extent.step, strict=True))
        unused = dims.ndim - len(ranges)
        if unused >= 0:
            plane = ranges[-2:] if len(ranges) > 3 else dims.range[-2:]  # sliders, from the side
            dims.range = (*[(0, 0, 1)] * unused, *ranges[:-2], *plane)
        if info_of(on_top(self._viewer)) and dims.ndim >= len(ranges) > 2:
            between = ["slice"] * (len(ranges) - 3)
            dims.axis_labels = (*dims.axis_labels[:unused], "time", *between, "y", "x")
            # napari's button then turns a volume, and leaves time alone.
            dims.rollable = [not between or axis > unused for axis in range(dims.ndim)]

    def write(self) -> None:
        subject = on_top(self._viewer)
        info = info_of(subject)
        shown = [(x, i) for x in self._viewer.layers if x.visible and (i := info_of(x))]
        timed = [(x, i) for x, i in shown if _has_time(x, i)]
        frame = self._frame(timed[-1][0]) if timed else None
        caption = [_title(subject, info)] if subject and shown else []
        if frame is not None and caption:
            caption.append(_when(geometry_of(subject), frame))
        self._show(CAPTION, "top_left", [(TEXT, "\n".join(caption))] * bool(caption))
        strip, column = _legends([i for _, i in shown], frame or 0)
        self._show("jhbl legend", "bottom_left", strip)
        self._show("jhbl key", "bottom_right", column[::-1])

    def _frame(self, layer: Any) -> int | None:
        frames, point = layer.level_shapes[0][0], self._viewer.dims.point
        if frames == 1 or len(point) < layer.ndim:
            return None
        return min(max(round(layer.world_to_data(point)[0]), 0), frames - 1)

    def _show(self, group: str, position: str, lines: Sequence[Line]) -> None:
        overlays = self._viewer.canvas.overlays
        keys = [f"{group} {index}" if index else group for index in range(len(lines))]
        for key, (colour, text) in zip(keys, lines, strict=True):
            overlay = self._overlay(key, position)
            overlay.color, overlay.text, overlay.visible = colour, text, True
        for key in overlays:
            if key.startswith(group) and key not in keys:
                overlays[key].visible = False

    def _overlay(self, key: str, position: str) -> Any:
        overlays = self._viewer.canvas.overlays
        if key not in overlays:
            overlays[key] = TextOverlay(position=position, box_color=BOX, font_size=FONT_SIZE)
        return overlays[key]


def _title(layer: Any, info: Info | None) -> str:
    """The rows of a comparison are named where they stand."""
    if info and info.runs and not is_map(info.name):
        return f"{info.runs[0].prefix}: methods side by side"
    is_main = info and info.name in ("input", "reconstruction")
    channel = info.geometry.channel if info and is_main else None
    return with_short_names(layer.name) + f"  ·  {channel}" * bool(channel)


def _when(geometry: Geometry, frame: int) -> str:
    tracks = geometry.tracks or ()
    track = f"track {tracks[frame]}" if frame < len(tracks) else None
    return "  ·  ".join(filter(None, (f"frame {frame}", moment(geometry, frame), track)))


def _legends(shown: Sequence[Info], frame: int) -> tuple[list[Line], list[Line]]:
    """A strip for most maps, and a column for those of dates or counts."""
    strip: dict[str, Any] = {}
    column: list[Line] = []
    for info in reversed(shown):
        entries = [(colour, f"■ {text}") for colour, text in info.legend]
        if info.name in KEYED:
            column = column or [(TEXT, style_of(info.name).label), *entries]
            continue
        if info.runs and is_map(info.name) and style_of(info.name).tier == Tier.CHANGE:
            entries.insert(0, (TEXT, _compared_with(info, frame)))
        strip |= {text: colour for colour, text in entries}
    return [(colour, text) for text, colour in strip.items()], column


def _compared_with(info: Info, frame: int) -> str:
    run = info.runs[0]
    if info.name == "lasting_change":
        return "Lasting change:"
    if run.settings.baseline is not None:
        single = run.baseline and len(run.baseline) == 1
        name = frame_name(run.geometry, run.baseline[0]) if run.baseline and single else "baseline"
        return f"Against {name}:"
    return "Just got:" if frame else f"By {frame_name(run.geometry, 1)}:"


def _has_time(layer: Any, info: Info) -> bool:
    between = len(info.runs[0].place.between) if len(info.runs) == 1 else 0
    return isinstance(layer, Image | Labels) and layer.ndim >= 3 + between


def _ndim(layer: Any) -> int:
    return layer.ndim
