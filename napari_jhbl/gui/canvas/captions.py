"""Keeps the canvas true to what shows: the caption, the legends, the sliders and the units."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from napari.components import ViewerModel
from napari.components.overlays import TextOverlay
from napari.layers import Image, Labels

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.map_layers import frame_name
from napari_jhbl.gui.canvas.units import share_units
from napari_jhbl.gui.state import misread_files
from napari_jhbl.gui.state.input_layer import geometry_of
from napari_jhbl.gui.state.layer_info import Info, info_of, is_picture, on_top
from napari_jhbl.gui.state.maps import MAP_STYLES, Tier
from napari_jhbl.gui.state.placement import own_units
from napari_jhbl.model.wording import moment

CAPTION = "jhbl caption"
TEXT, BOX = "white", "#000000e0"  # dark in both themes, so that the legend's colours can be read
FROM_FRAME_TO_FRAME = ("outline", "change_direction", "change_mask")
Line = tuple[Any, str]  # a colour and a text


def attach(viewer: ViewerModel) -> None:
    """Once for each viewer, however many of our widgets it has."""
    if CAPTION not in viewer.canvas.overlays:
        _Captions(viewer)
        misread_files.watch(viewer)


class _Captions:
    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer, self._updating = viewer, False
        self._overlay(CAPTION, "top_left")
        # napari holds methods weakly, and these closures keep this object for the viewer's life.
        viewer.layers.events.connect(lambda event: self._layers_changed(event), position="last")
        viewer.dims.events.range.connect(lambda: self._update(), position="last")
        viewer.dims.events.point.connect(lambda: self._write(), position="last")

    def _layers_changed(self, event: Any) -> None:
        if event.type == "removing":
            _enter_gl_context(self._viewer)
        if event.type == "inserted":
            layer_list.dress(event.value)
        if event.type in ("inserted", "removed", "moved", "visible", "name", "data"):
            self._update()

    def _update(self) -> None:
        if self._updating:
            return
        self._updating = True
        try:
            pictures = list(filter(is_picture, self._in_use()))
            if pictures and any(map(info_of, self._viewer.layers)):
                share_units(self._viewer, own_units(max(pictures, key=_ndim)))
            self._fit_sliders()
            self._write()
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
        extent = layers.get_extent(used)
        ranges = list(zip(*extent.world, extent.step, strict=True))
        unused = dims.ndim - len(ranges)
        if unused >= 0:
            dims.range = (*[(0, 0, 1)] * unused, *ranges[:-2], *dims.range[-2:])
        if info_of(on_top(self._viewer)) and dims.ndim >= len(ranges) > 2:
            between = ["slice"] * (len(ranges) - 3)
            dims.axis_labels = (*dims.axis_labels[:unused], "time", *between, "y", "x")

    def _write(self) -> None:
        subject = on_top(self._viewer)
        info = info_of(subject)
        shown = [(x, i) for x in self._viewer.layers if x.visible and (i := info_of(x))]
        timed = [(x, i) for x, i in shown if _has_time(x, i)]
        frame = self._frame(timed[-1][0]) if timed else None
        caption = [_title(subject, info)] if subject and shown else []
        if frame is not None and caption:
            when = moment(geometry_of(subject), frame)
            caption.append(f"frame {frame}" + f"  ·  {when}" * bool(when))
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
            overlays[key] = TextOverlay(position=position, box_color=BOX, font_size=8)
        return overlays[key]


def _enter_gl_context(viewer: Any) -> None:
    """napari frees a removed layer in whichever context is current, often the window's.

    With text on the canvas, Mesa then crashes at the next draw.
    """
    with suppress(AttributeError, RuntimeError):  # there is no window, or no longer
        viewer.window._qt_viewer.canvas.native.makeCurrent()  # noqa: SLF001


def _title(layer: Any, info: Info | None) -> str:
    """The rows of a comparison are named where they stand."""
    if info and info.runs and info.name not in MAP_STYLES:
        return f"#{info.runs[0].number} {info.runs[0].name}: methods side by side"
    return layer.name


def _legends(shown: Sequence[Info], frame: int) -> tuple[list[Line], list[Line]]:
    """A strip for what belongs to this frame, and a column for a map of all frames."""
    strip: dict[str, Any] = {}
    column: list[Line] = []
    for info in reversed(shown):
        entries = [(colour, f"■ {text}") for colour, text in info.legend]
        if info.name in FROM_FRAME_TO_FRAME:
            other = frame_name(info.geometry, frame - 1 if frame else 1)
            entries.insert(0, (TEXT, f"Since {other}:" if frame else f"By {other}:"))
        elif entries and info.name in MAP_STYLES and MAP_STYLES[info.name].tier == Tier.CHANGE:
            column, entries = column or [(TEXT, MAP_STYLES[info.name].label), *entries], []
        strip |= {text: colour for colour, text in entries}
    return [(colour, text) for text, colour in strip.items()], column


def _has_time(layer: Any, info: Info) -> bool:
    between = len(info.runs[0].place.between) if len(info.runs) == 1 else 0
    return isinstance(layer, Image | Labels) and layer.ndim >= 3 + between


def _ndim(layer: Any) -> int:
    return layer.ndim
