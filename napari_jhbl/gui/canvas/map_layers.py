"""The maps of a run as layers."""

from typing import Any

import numpy as np
from matplotlib import colormaps

from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.canvas.outlines import FAINT, outline_layer
from napari_jhbl.gui.state.layer_info import Info, Legend
from napari_jhbl.gui.state.maps import KEYED, Tier, style_of
from napari_jhbl.gui.state.names import frame_name
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.saving.colours import BRIGHTER, CHANGED, DARKER, MINOR, date_colours, rgb
from napari_jhbl.saving.picture import contrast

EDGE_COLOUR = "#5dff8f"
LEGEND_ENTRIES = 8
SIGNED = ("change_direction", "lasting_change")
FIXED_LEGENDS: dict[str, Legend] = {
    "change_mask": ((CHANGED, "changed"),),
    "change_grade": (((*rgb(CHANGED), MINOR), "minor"), (CHANGED, "major")),
    **dict.fromkeys(SIGNED, ((BRIGHTER, "brighter"), (DARKER, "darker"))),
}


def map_layer(run: Run, name: str) -> LayerData:
    style, title = style_of(name), run.layer_name(style_of(name).label)
    maker = Maker(run.place, Info("result", run.geometry, runs=(run,), name=name))
    if name == "outline":
        return outline_layer(run, maker, title)
    levels = run.levels(name)
    if style.tier == Tier.CHANGE:
        labels = [_as_labels(level, name) for level in levels]
        colours, legend = _key(run, name, labels[0])
        if name == "lasting_change" and "change_grade" in run.maps():
            labels = list(map(_with_minor, labels, run.levels("change_grade")))
            colours, legend = [*colours, *((*rgb(x), MINOR) for x in colours)], (*legend, FAINT)
        return maker.but(legend=legend).labels(labels, title, colours, 0.85)
    if style.colormap == "gray":
        return maker.picture(levels, title)
    limits = (-np.pi, np.pi)
    if style.contrast != "angle":
        limits = contrast(np.asarray(levels[-1]), style.contrast)
    if style.tier == Tier.EDGES:
        blend: dict[str, Any] = {"blending": "additive", "opacity": 0.7, "gamma": 1.4}
        edges = maker.but(legend=((EDGE_COLOUR, "edges"),))
        return edges.image(levels, title, EDGE_COLOUR, limits, **blend)
    return maker.but(colour_bar="top_right").image(levels, title, style.colormap, limits)


def _as_labels(values: Any, name: str) -> Any:
    """Darker, which is −1, becomes 2."""
    if name in SIGNED:
        return (values > 0).astype(np.uint8) + 2 * (values < 0).astype(np.uint8)
    return np.nan_to_num(values).astype(np.uint16 if name in KEYED else np.uint8)


def _with_minor(signs: Any, grades: Any) -> Any:
    """Change that was never major becomes 3 and 4."""
    minor = (grades.max(axis=0).reshape(signs.shape) < 2) & (signs > 0)
    return signs + 2 * minor.astype(np.uint8)


def _key(run: Run, name: str, labels: Any) -> tuple[list[Any], Legend]:
    """The colours of the labels from 1 up, and what they mean."""
    if name in FIXED_LEGENDS:
        return [colour for colour, _ in FIXED_LEGENDS[name]], FIXED_LEGENDS[name]
    in_memory = isinstance(labels, np.ndarray)
    if name == "change_count":
        most = max(1, int(labels.max())) if in_memory else run.frames
        colours = list(colormaps["spring"](np.linspace(0, 1, most)))
        texts = [{1: "once", 2: "twice"}.get(n, f"{n} times") for n in range(1, most + 1)]
    else:
        colours = list(date_colours(run.frames, run.geometry)[1:])
        texts = [frame_name(run.geometry, frame) for frame in range(1, run.frames)]
    listed = np.unique(labels[labels > 0]).astype(int) - 1 if in_memory else np.arange(len(texts))
    if len(listed) > LEGEND_ENTRIES:
        listed = listed[np.linspace(0, len(listed) - 1, LEGEND_ENTRIES).round().astype(int)]
    return colours, tuple((colours[i], texts[i]) for i in listed)
