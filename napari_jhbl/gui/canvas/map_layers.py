"""How each map of a run is shown."""

from typing import Any

import numpy as np
from matplotlib import colormaps

from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.state.layer_info import Info, Legend
from napari_jhbl.gui.state.maps import MAP_STYLES, Tier
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.model.wording import moment
from napari_jhbl.saving.picture import BRIGHTER, DARKER, TIMELESS, contrast, date_colours

EDGE_COLOUR = "#5dff8f"
OUTLINE_SIDE = 512  # smaller images get their outlines on a finer grid, so that they stay thin
OUTLINE_PIXELS = 2**26
LEGEND_ENTRIES = 8


def map_layer(run: Run, name: str) -> LayerData:
    look, maker = (
        MAP_STYLES[name],
        Maker(run.place, Info("result", run.geometry, runs=(run,), name=name)),
    )
    title = run.layer_name(look.label)
    if name == "outline":
        return _outline(run, maker, title)
    levels = run.levels(name)
    if look.tier == Tier.CHANGE:
        colours, legend = _key(run, name, levels[0])
        labels = [_as_labels(level, name) for level in levels]
        return maker.but(legend=legend).labels(_one_or_all(labels), title, colours, 0.85)
    values, limits = _one_or_all(levels), contrast(np.asarray(levels[-1]), look.contrast)
    if look.tier == Tier.EDGES:
        blend: dict[str, Any] = {"blending": "additive", "opacity": 0.7, "gamma": 1.4}
        edges = maker.but(legend=((EDGE_COLOUR, "edges"),))
        return edges.image(values, title, EDGE_COLOUR, limits, **blend)
    if look.colormap == "gray":
        return maker.picture(values, title)
    return maker.but(colour_bar="top_right").image(values, title, look.colormap, limits)


def _outline(run: Run, maker: Maker, title: str) -> LayerData:
    """A folder of release 0.1.0 does not say which way a pixel turned."""
    name = "change_direction" if "change_direction" in run.maps() else "change_mask"
    levels = [_as_labels(level, name) for level in run.levels(name)]
    colours, legend = _key(run, name, levels[0])
    shape = levels[0].shape
    factor = min(OUTLINE_SIDE / max(shape[-2:]), np.sqrt(OUTLINE_PIXELS / np.prod(shape)))
    factor = round(factor) if isinstance(levels[0], np.ndarray) and shape[-2] > 1 else 1
    if factor > 1:
        levels = [levels[0].repeat(factor, -1).repeat(factor, -2)]
        maker = Maker(maker.place.finer(factor), maker.info)
    maker = maker.but(contour=0 if shape[-2] == 1 else 1 + (factor > 2))
    return maker.but(legend=legend).labels(_one_or_all(levels), title, colours, 1)


def _as_labels(values: Any, name: str) -> Any:
    """Darker, which is −1, becomes 2."""
    if name == "change_direction":
        return (values > 0).astype(np.uint8) + 2 * (values < 0).astype(np.uint8)
    return np.nan_to_num(values).astype(np.uint8 if name == "change_mask" else np.uint16)


def _key(run: Run, name: str, values: Any) -> tuple[list[Any], Legend]:
    """The colours of the labels from 1 up, and what they mean."""
    colours: list[Any]
    if name == "change_mask":
        colours, texts = [BRIGHTER], ["changed"]
    elif name == "change_direction":
        colours, texts = [BRIGHTER, DARKER], ["brighter", "darker"]
    elif name == "change_count":
        most = max(1, int(values.max())) if isinstance(values, np.ndarray) else run.frames - 1
        colours = list(colormaps["spring"](np.linspace(0, 1, most)))
        texts = [{1: "once", 2: "twice"}.get(n, f"{n} times") for n in range(1, most + 1)]
    else:
        colours = list(date_colours(run.frames)[1:])
        texts = [frame_name(run.geometry, frame) for frame in range(1, run.frames)]
    listed = np.arange(len(texts))
    if name in TIMELESS and isinstance(values, np.ndarray):
        listed = np.unique(values[values > 0]).astype(int) - 1
    if len(listed) > LEGEND_ENTRIES:
        listed = listed[np.linspace(0, len(listed) - 1, LEGEND_ENTRIES).round().astype(int)]
    return colours, tuple((colours[i], texts[i]) for i in listed)


def frame_name(geometry: Any, frame: int) -> str:
    return moment(geometry, frame) or f"frame {frame}"


def _one_or_all(levels: list[Any]) -> Any:
    return levels if len(levels) > 1 else levels[0]
