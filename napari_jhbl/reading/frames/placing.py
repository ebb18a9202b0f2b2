"""Lays the images of a sequence on each other, and reads them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.reading.frames.part import Frame, Part, Window
from napari_jhbl.reading.meaning.no_data import unfilled
from napari_jhbl.reading.meaning.stored import Stored


@dataclass(frozen=True)
class Placing:
    geometry: Geometry
    size: tuple[int, int]
    read_part: Callable[[Part, slice, int, int, Window], np.ndarray]  # as `Part.read`
    notes: Sequence[str]

    def read(self, frames: Sequence[Frame], window: Window) -> list[np.ndarray]:
        """Frames that follow each other within one file are read at one go."""
        times = defaultdict(list)
        for scene in (scene for frame in frames if not frame.blank for scene in frame.scenes):
            times[scene.part, *scene.at[1:]].append(scene.at[0])
        shape = tuple(len(range(n)[span]) for n, span in zip(self.size, window, strict=True))
        runs: dict[tuple[Part, int, int], np.ndarray] = {}

        def image(scene: Frame) -> np.ndarray:
            t, z, c = scene.at
            own = times[key := (scene.part, z, c)]
            if (run := runs.get(key)) is None:
                run = self.read_part(scene.part, slice(min(own), max(own) + 1), z, c, window)
                if len(own) > 1:  # a lone scene is let go once it is in its mosaic
                    runs[key] = run
            return run[t - min(own)]

        blank = np.broadcast_to(np.float32(np.nan), shape)
        images = [blank if frame.blank else _mosaic(map(image, frame.scenes)) for frame in frames]
        if len({own.shape for own in images}) > 1:
            raise InputError("its slices or channels differ in size.")
        return images


def on_one_grid(dates: Sequence[Sequence[Part]]) -> Placing:
    """Of the parts that each date is made of."""
    parts = list(dict.fromkeys(part for own in dates for part in own))
    first, geometries = parts[0], [part.stored.geometry for part in parts]
    places = {(g.crs, g.transform, part.size) for g, part in zip(geometries, parts, strict=True)}
    if len(places) > 1 and all(geometry.transform for geometry in geometries):
        from napari_jhbl.reading.frames.map_grid import common_grid

        grid, note = common_grid(dates)
        return Placing(grid.geometry, grid.size, grid.read, [note])
    for part in parts:
        if part.size != first.size:
            sizes = ["×".join(map(str, p.size)) for p in (first, part)]
            raise InputError(
                f"its frames differ in size: {first.name} is {sizes[0]}, "
                f"but {part.name} is {sizes[1]}."
            )
    geometry = next((g for g in geometries if g.transform), geometries[0])
    strays = [part.name for part in parts if not _lie_alike(first.stored, part.stored)]
    notes = [
        warning(
            f"By their headers, {first.name} and {name} differ in position or pixel size. They "
            "were laid on each other as they are, which may show as change."
        )
        for name in strays[:1]
    ]
    return Placing(geometry.timeless(), first.size, Part.read, notes)


def _lie_alike(one: Stored, other: Stored) -> bool:
    sizes = [stored.geometry.pixel_size or (1, 1) for stored in (one, other)]
    both_posed = len(one.pose) == len(other.pose)
    moved = both_posed and not np.allclose(one.pose, other.pose, rtol=0, atol=1)
    return not moved and np.allclose(sizes[0], sizes[1], rtol=1e-3, atol=0)


def _mosaic(scenes: Iterator[np.ndarray]) -> np.ndarray:
    """Where scenes overlap they hold the same echoes, so the first one's stand."""
    image = next(scenes)
    for other in scenes:
        image = np.where(unfilled(image) & ~unfilled(other), other, image)
    return image
