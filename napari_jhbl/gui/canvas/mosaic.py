"""Maps side by side, a layer for each row, with each row and column named once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.state.layer_info import KEY, Info
from napari_jhbl.gui.state.placement import Place

GAP = 0.03  # between columns, of a cell's width
HEADROOM = 0.24  # above a row, for its name
MOST_IN_LINE = 5  # the names of more columns take two lines in turn
TEXT_COLOUR = "#8b8f98"  # it can be read on the black canvas and on the white one


@dataclass(frozen=True)
class Row:
    cells: Mapping[str, np.ndarray]  # (frames, H, W), by the column's name; some may be missing
    colormap: str
    limits: tuple[float, float]
    colour_bar: str = ""


def mosaic(
    rows: Mapping[str, Row], columns: Sequence[str], like: Place, info: Info, prefix: str
) -> list[LayerData]:
    """The pixels keep the size that they have in `like`."""
    frames, height, width = next(x for row in rows.values() for x in row.cells.values()).shape
    place = Place.upright((1, *np.abs(like.scale[-2:])), ("pixel", *like.units[-2:]))
    stride = width + max(1, round(GAP * width))
    headroom = HEADROOM * width * place.scale[-1] / place.scale[-2]
    crowded = len(columns) > MOST_IN_LINE
    headroom *= len(columns) / MOST_IN_LINE if crowded else 1
    heights = (-0.8, -1.5) if crowded else (-0.8, -0.8)
    texts = {name: (heights[i % 2] * headroom, i * stride) for i, name in enumerate(columns)}
    layers = []
    for index, (name, row) in enumerate(rows.items()):
        top = index * (height + headroom)
        values = np.full((frames, height, stride * (len(columns) - 1) + width), np.nan, np.float32)
        for column, cell in row.cells.items():
            values[..., (left := columns.index(column) * stride) : left + width] = cell
        maker = Maker(place.moved(top, 0), info).but(name=f"{name} row", colour_bar=row.colour_bar)
        layers.append(maker.image(values, prefix + name, row.colormap, row.limits))
        texts[name] = (top, 0)
    texts[""] = ((min(heights) - 1.2) * headroom, 0)  # so that a fitted view has room for the names
    return [*layers, _names(texts, place, replace(info, name="names"), f"{prefix}names")]


def _names(
    texts: Mapping[str, tuple[float, float]], place: Place, info: Info, name: str
) -> LayerData:
    text = {"string": list(texts), "color": TEXT_COLOUR, "size": 8, "anchor": "upper_left"}
    look = {"text": text, "size": 0, "face_color": "transparent", "border_color": "transparent"}
    options = {"name": name, "metadata": {KEY: info}, **place.options(2), **look}
    return np.array(list(texts.values())) - 0.5, options, "points"
