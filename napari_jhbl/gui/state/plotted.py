"""What the plot is about: the images that show, their input, and the latest runs on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from napari_jhbl.gui.state.curves import Area
from napari_jhbl.gui.state.input_layer import input_behind, place_of, runs_on
from napari_jhbl.gui.state.layer_info import info_of, runs_in
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.runs import Recovered, Run
from napari_jhbl.gui.state.shapes import as_volume, corners_in, pixels_inside, polygons_in
from napari_jhbl.gui.state.source import as_images
from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.model.wording import count
from napari_jhbl.study.profiles import Profiles

MOST_RUNS = 8


@dataclass(frozen=True, eq=False)
class InputViews:
    """Kept while the input is the same, since they take a while for k-space."""

    data: Data

    @cached_property
    def images(self) -> np.ndarray:
        return as_images(self.data)

    @cached_property
    def profiles(self) -> Profiles:
        as_it_is = not isinstance(self.data, MeasuredVolume)
        return Profiles(self.data if as_it_is else ImageSequence(self.images))


@dataclass(frozen=True, eq=False)
class Plotted:
    layer: Any
    place: Place
    shape: tuple[int, ...]
    geometry: Geometry
    data: Data | None
    run: Run | None  # the one that shows, or else the newest
    runs: list[Run]  # newest first
    point: tuple[float, ...]  # of the sliders

    @property
    def frame(self) -> int:
        return int(np.clip(self.place.to_pixel(self.point)[0], 0, self.shape[0] - 1))

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal as long as a picked area means the same pixels."""
        return self.shape, tuple(self.place.translate), self.geometry

    @property
    def results(self) -> dict[str, Result]:
        runs = [run for run in self.runs if isinstance(run, Recovered)][:MOST_RUNS]
        runs.sort(key=lambda run: run.number)
        return {f"#{run.number} {run.settings.method}": run.result for run in runs}

    def pixel_at(self, point: tuple[float, ...]) -> Area | None:
        axes = 1 - len(self.shape)
        index = np.round(self.place.to_pixel(point)[axes:]).astype(int)
        if (index < 0).any() or (index >= self.shape[1:]).any():
            return None
        named = zip(("slice", "row", "column")[axes:], index, strict=True)
        return Area.of_pixels(", ".join(f"{n} {i}" for n, i in named), tuple(index[:, None]))

    def inside(self, shapes: Any) -> Area | None:
        """The last closed shape, on the slice that shows."""
        for polygon in polygons_in(self.place, shapes)[-1:]:
            pixels = pixels_inside(self._on_this_slice(polygon), as_volume(self.shape[1:]))
            if found := len(pixels[0]):
                name = f"the shape's {count(found, 'pixel')}"
                return Area.of_pixels(name, pixels[1 - len(self.shape) :])
        return None

    def along(self, lines: Any) -> np.ndarray:
        """The corners of the last line, on the slice that shows."""
        corners = corners_in(self.place, lines, lines.data[-1])
        return self._on_this_slice(corners)[:, 1 - len(self.shape) :]

    def _on_this_slice(self, corners: np.ndarray) -> np.ndarray:
        corners[:, 0] = self.place.to_pixel(self.point)[1]
        return corners


def plotted_in(viewer: ViewerModel) -> Plotted | None:
    """That of the topmost visible images of ours, or of those that a run was made from."""
    point = viewer.dims.point
    for layer in (x for x in reversed(viewer.layers) if x.visible and isinstance(x, Image)):
        info = info_of(layer)
        runs = info.runs if info and info.runs else runs_on(viewer, input_behind(viewer, layer))
        if runs:
            run = runs[0]
            alike = [x for x in runs_in(viewer.layers) if _same_input(x, run)]
            return Plotted(layer, run.place, run.shape, run.geometry, run.data, run, alike, point)
        if info and (data := info.data) and data.shape[0] == layer.level_shapes[0][0]:
            return Plotted(layer, place_of(layer), data.shape, data.geometry, data, None, [], point)
    return None


def _same_input(one: Run, other: Run) -> bool:
    if one.source and other.source:
        return one.source.key == other.source.key and one.shape == other.shape
    return one.id == other.id
