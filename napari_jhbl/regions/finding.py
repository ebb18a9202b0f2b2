"""The regions that changed: pixels that share a side and turned the same way in the same frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.regions.ground import on_the_ground

Table: TypeAlias = dict[str, np.ndarray]  # columns, by their headings

# `start` is a region's first pixel, as an index into the whole flattened sequence.
REGION = np.dtype(
    [(name, np.int64) for name in ("start", "sign", "pixels")]
    + [(name, float) for name in ("row_sum", "column_sum", "change_sum")]
)
# The changed pixels along a tile's border, through which its regions may go on.
RIM = np.dtype([("pixel", np.int64), ("region", np.int64)])


@dataclass(frozen=True)
class Regions:
    found: np.ndarray  # of REGION: by frame, and within one the largest first
    shape: tuple[int, ...]  # (frames, H, W)
    geometry: Geometry
    unit: str  # of the change

    def table(self) -> Table:
        found, pixels = self.found, self.found["pixels"]
        frame = found["start"] // (self.shape[1] * self.shape[2])
        row, column = found["row_sum"] / pixels, found["column_sum"] / pixels
        area, position = on_the_ground(self.geometry, pixels, row, column)
        return {
            "region": np.arange(1, len(found) + 1),
            "frame": frame,
            **self._when(frame),
            "direction": np.where(found["sign"] > 0, "brighter", "darker"),
            "mean change" + f" ({self.unit})" * bool(self.unit): found["change_sum"] / pixels,
            **(area if self.shape[1] > 1 else {}),
            "pixels": pixels,
            "row": row,
            "column": column,
            **position,
        }

    def _when(self, frame: np.ndarray) -> Table:
        dates, times = self.geometry.dates, self.geometry.frame_times
        if dates and len(dates) == self.shape[0]:
            return {"date": np.array(dates)[frame], "date before": np.array(dates)[frame - 1]}
        if times and len(times) == self.shape[0]:
            return {f"time ({self.geometry.time_unit or 's'})": np.array(times, float)[frame]}
        return {}


def region_table(result: Result) -> Table:
    """A row for each region. Those of frame j differ from frame j − 1, so frame 0 has none."""
    return find_regions(result).table()


def find_regions(result: Result) -> Regions:
    assert result.evidence
    shape = (len(result.change_mask), *result.evidence.size.shape[1:])
    direction = result.change_direction.reshape(shape)
    found, _ = regions_of_tile(direction[1:], result.evidence.size, (0, 0), shape)
    return Regions(_in_order(found, shape), shape, result.geometry, result.evidence.unit)


def regions_of_tile(
    direction: np.ndarray, size: np.ndarray, corner: tuple[int, int], shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The regions and the rim of maps between frames, which lie at `corner` in their scene."""
    from skimage.measure import label

    regions, rims, before = [np.empty(0, REGION)], [np.empty(0, RIM)], 0
    for frame, (signs, sizes) in enumerate(zip(direction, size, strict=True), 1):
        labels, count = label(signs, connectivity=1, return_num=True)
        where = rows, columns = np.nonzero(labels)
        region = labels[where] - 1
        row, column = rows + corner[0], columns + corner[1]
        pixel = np.ravel_multi_index((frame, row, column), shape)
        parts = (pixel, signs[where], np.ones_like(pixel), row, column, sizes[where])
        regions.append(_gathered(dict(zip(REGION.names or (), parts, strict=True)), region, count))
        outer = np.isin(rows, (0, len(signs) - 1)) | np.isin(columns, (0, signs.shape[1] - 1))
        rims.append(np.rec.fromarrays([pixel[outer], region[outer] + before], RIM))
        before += count
    return np.concatenate(regions), np.concatenate(rims)


def joined(tiles: Sequence[tuple[np.ndarray, np.ndarray]], shape: tuple[int, ...]) -> np.ndarray:
    """The regions of a scene, from what `regions_of_tile` gave for its tiles."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    parts, rim = (np.concatenate(each) for each in zip(*tiles, strict=True))
    before = np.cumsum([0] + [len(regions) for regions, _ in tiles[:-1]])
    rim["region"] += np.repeat(before, [len(own) for _, own in tiles])
    _, row, column = np.unravel_index(rim["pixel"], shape)
    links = []
    for step, inside in ((1, column + 1 < shape[2]), (shape[2], row + 1 < shape[1])):
        _, here, there = np.intersect1d(rim["pixel"][inside] + step, rim["pixel"], True, True)
        links.append([rim["region"][inside][here], rim["region"][there]])
    first, second = np.concatenate(links, axis=1)
    alike = parts["sign"][first] == parts["sign"][second]
    graph = coo_array((alike[alike], (first[alike], second[alike])), (len(parts),) * 2)
    count, region = connected_components(graph, directed=False)
    return _in_order(_gathered(parts, region, count), shape)


def _gathered(parts: Table | np.ndarray, region: np.ndarray, count: int) -> np.ndarray:
    """Pixels, or parts of regions, put together by the number of their region."""
    whole = np.empty(count, REGION)
    start = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(start, region, parts["start"])
    whole["start"] = start
    whole["sign"][region] = parts["sign"]
    for name in ("pixels", "row_sum", "column_sum", "change_sum"):
        whole[name] = np.bincount(region, parts[name], count)
    return whole


def _in_order(found: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    frame = found["start"] // (shape[1] * shape[2])
    return found[np.lexsort((found["start"], -found["pixels"], frame))]
