"""The outlines of change. They keep their width on the screen at any zoom."""

from typing import Any

import numpy as np
from napari.components import ViewerModel

from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.state.layer_info import info_of
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.saving.colours import BRIGHTER, CHANGED, DARKER, MINOR, rgb

SMALL_SIDE = 512  # smaller images get their outlines on a finer grid, so that they stay thin
LARGE_SIDE = 1024  # larger ones get coarser levels, since wide outlines are slow to draw
MOST_PIXELS = 2**26  # of the finer grid
WIDTH = 2  # on the screen, in its pixels
WIDEST = 6  # in the layer's pixels
# The labels from 1 up. Major change comes last, so that it prevails in a coarser level.
COLOURS = [(*rgb(hue), opacity) for opacity in (MINOR, 1) for hue in (DARKER, BRIGHTER)]
FAINT = ("#909090", "faint: minor")  # in a legend


def outline_layer(run: Run, maker: Maker, title: str) -> LayerData:
    levels, colours, legend = _labels(run)
    shape = levels[0].shape
    if isinstance(levels[0], np.ndarray) and shape[-2] > 1:
        factor = round(min(SMALL_SIDE / max(shape[-2:]), np.sqrt(MOST_PIXELS / np.prod(shape))))
        if factor > 1:
            levels = [levels[0].repeat(factor, -1).repeat(factor, -2)]
            maker = Maker(maker.place.finer(factor), maker.info)
        while max(levels[-1].shape[-2:]) > (LARGE_SIDE if len(levels) == 1 else SMALL_SIDE):
            levels.append(_halved(levels[-1]))
    return maker.but(outlined=shape[-2] > 1, legend=legend).labels(levels, title, colours, 1)


def suit_zoom(viewer: ViewerModel) -> None:
    for layer in viewer.layers if viewer.dims.ndisplay == 2 else ():
        info = info_of(layer)
        if info and info.outlined and layer.contour != (width := _width(viewer, layer)):
            layer.contour = width


def _width(viewer: ViewerModel, layer: Any) -> int:
    axes = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
    sizes = [abs(layer.scale[axis]) for axis in axes if -axis <= layer.ndim]
    on_screen = viewer.scene.camera.zoom * max(sizes)
    if layer.multiscale:  # napari picks a level whose pixels are about the screen's, if it has one
        on_screen = np.clip(0.7, on_screen, on_screen * layer.downsample_factors[-1][-1])
    return int(np.clip(round(WIDTH / on_screen), 1, WIDEST))


def _labels(run: Run) -> tuple[list[Any], list[Any], tuple[tuple[Any, str], ...]]:
    """The folders of earlier releases hold no grade, and the first not even a direction."""
    offered = run.maps()
    if "change_direction" not in offered:
        return run.levels("change_mask"), [CHANGED], ((CHANGED, "changed"),)
    signs, graded = run.levels("change_direction"), "change_grade" in offered
    grades = run.levels("change_grade") if graded else [np.uint8(2)] * len(signs)
    levels = [
        ((sign != 0) * (np.uint8(1) + (sign > 0) + np.uint8(2) * (grade > 1))).astype(np.uint8)
        for sign, grade in zip(signs, grades, strict=True)
    ]
    legend = [(BRIGHTER, "brighter"), (DARKER, "darker"), *[FAINT] * graded]
    return levels, COLOURS, tuple(legend)


def _halved(labels: np.ndarray) -> np.ndarray:
    """By the maximum, so that no region is lost."""
    even = np.pad(labels, [(0, 0)] * (labels.ndim - 2) + [(0, n % 2) for n in labels.shape[-2:]])
    rows = np.maximum(even[..., ::2, :], even[..., 1::2, :])
    return np.maximum(rows[..., ::2], rows[..., 1::2])
