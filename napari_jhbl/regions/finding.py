"""The regions that changed and the events that they form, as tables and as pixels.

A region is the pixels that share sides and turned the same way in the same frame.
"""

import math
from functools import cached_property

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.regions.clock import Clock
from napari_jhbl.regions.columns import AXES, Table, pixel_extent, when, where
from napari_jhbl.regions.events import events_of
from napari_jhbl.regions.footprints import footprints
from napari_jhbl.regions.ground import is_on_earth
from napari_jhbl.regions.runs import distinct, joined, regions_of, runs_of, spread

MAJOR_SHARE = 0.25  # of an event's marks: even the main event has rims and stragglers
ONE_WAY = 0.75  # of an event's pixels must have turned the same way, or its direction is "both"


def find_regions(result: Result) -> "Regions":
    assert result.evidence
    frames, *space = result.change_mask.shape
    shape = (frames, *space) if len(space) > 1 else (frames, 1, *space)
    runs = joined([runs_of(result, shape)], shape)
    unit, baseline = result.evidence.unit, result.baseline_frames
    return Regions(runs, (frames, *space), result.geometry, unit, baseline)


def region_table(result: Result) -> Table:
    return find_regions(result).table()


class Regions:
    """Regions and events are numbered from 1, as in their tables. `shape` is the mask's."""

    def __init__(
        self,
        runs: np.ndarray,
        shape: tuple[int, ...],
        geometry: Geometry,
        unit: str,
        baseline: range | None,
    ) -> None:
        self.shape = shape if len(shape) > 2 else (shape[0], 1, shape[1])
        self.geometry, self._space = geometry, shape[1:]
        self._runs, self._baseline = runs, baseline
        self._size = "mean change" + f" ({unit})" * bool(unit)
        self._clock = Clock.of(geometry, shape[0])
        self._frame, self._place = np.divmod(runs["start"], math.prod(shape[1:]))
        self._extent, self._pixel_extent = pixel_extent(geometry, self.shape, runs)
        region = regions_of(runs, self.shape)
        first = np.unique(region, return_index=True)[1]
        order = np.lexsort((-np.bincount(region, runs["pixels"]), self._frame[first]))
        self._region, self._first_run = np.argsort(order)[region], first[order]

    def __len__(self) -> int:
        return len(self._first_run)

    @property
    def have_outlines(self) -> bool:
        """Those of a volume have none, and GeoJSON needs a place on Earth."""
        return len(self.shape) == 3 and is_on_earth(self.geometry)

    def table(self) -> Table:
        """A row for each region: by frame, and within one the largest first."""
        return dict(self._table)

    def events(self) -> Table:
        """A row for each event, the largest first."""
        return dict(self._events[1])

    def region_pixels(self, region: int) -> tuple[np.ndarray, ...]:
        """Indices into a frame, as `np.nonzero` gives them."""
        return self._pixels(self._region == region - 1)

    def event_pixels(self, event: int) -> tuple[np.ndarray, ...]:
        return self._pixels(self._events[0][self._region] == event - 1)

    def point_on(self, event: int) -> list[int]:
        """A pixel of the event near its centre, which itself may lie outside a ring or a bend."""
        own = self._events[0][self._region] == event - 1
        length = self._runs["pixels"][own]
        points = np.transpose(np.unravel_index(self._place[own] + length // 2, self._space))
        away = np.square(points - np.average(points, axis=0, weights=length)).sum(axis=1)
        return points[away.argmin()].tolist()

    def rows_at(self, pixels: np.ndarray) -> np.ndarray:
        """The rows of `table` that hold these marked pixels of the flattened sequence."""
        return self._region[np.searchsorted(self._runs["start"], pixels, side="right") - 1]

    def _pixels(self, chosen: np.ndarray) -> tuple[np.ndarray, ...]:
        _, pixels = spread(self._place[chosen], self._runs["pixels"][chosen])
        return np.unravel_index(distinct(pixels), self._space)

    def _sum(self, of_runs: np.ndarray) -> np.ndarray:
        return np.bincount(self._region, of_runs, len(self))

    @cached_property
    def _major(self) -> np.ndarray:
        return 2 * self._sum(self._runs["major"]) >= self._sum(self._runs["pixels"])

    @cached_property
    def _table(self) -> Table:
        runs, frame, (event, events) = self._runs, self._frame[self._first_run], self._events
        pixels, (first, last) = self._sum(runs["pixels"]), self._ends()
        centre = np.array([self._sum(x * runs["pixels"]) / pixels for x in (first + last) / 2])
        dates = when(self.geometry, self.shape[0], frame)
        if "date" in dates:
            before = 0 * frame + self._baseline[-1] if self._baseline else self._clock.before[frame]
            dates |= when(self.geometry, self.shape[0], before, "{} before")
        return {
            "region": np.arange(1, len(self) + 1),
            "frame": frame,
            **dates,
            "direction": np.where(runs["sign"][self._first_run] > 0, "brighter", "darker"),
            self._size: self._sum(runs["size"]) / pixels,
            **self._extents(self._sum(runs["pixels"] * self._pixel_extent), pixels),
            **where(self.geometry, centre),
            "event": event + 1,
            "grade": np.where(self._major, "major", "minor"),
            "lasted": events["lasted"][event],
        }

    @cached_property
    def _events(self) -> tuple[np.ndarray, Table]:
        """The row of each region's event, and the table."""
        about = (self.shape, self._clock, self._baseline is not None)
        of_run = events_of(self._runs, self._region, *about)
        found = footprints(self._runs, of_run, self._pixel_extent, *about)
        event, pixels, count = of_run[self._first_run], found.pixels.sum(axis=0), len(found.area)
        side = found.pixels.argmax(axis=0), np.arange(count)
        way = np.where(side[0], "brighter", "darker")
        first, last = _range(self._frame, self._frame, of_run, count)
        major, marks = (np.bincount(of_run, self._runs[n], count) for n in ("major", "pixels"))
        table = {
            "first frame": first,
            "last frame": last,
            "peak frame": self._peaks(of_run, 2 * side[0] - 1),
            **when(self.geometry, self.shape[0], first, "first {}"),
            **when(self.geometry, self.shape[0], last, "last {}"),
            "direction": np.where(found.pixels[side] >= ONE_WAY * pixels, way, "both"),
            "grade": np.where(major >= MAJOR_SHARE * marks, "major", "minor"),
            "lasted": np.where(2 * found.lasting >= pixels, "yes", "no"),
            self._size: found.size[side] / found.pixels[side],
            **self._extents(found.area, pixels),
            "regions": np.bincount(event, minlength=count),
            **where(self.geometry, found.place / pixels),
        }
        for axis, low, high in zip(AXES[1 - len(self.shape) :], *self._ends(), strict=True):
            table[f"first {axis}"], table[f"last {axis}"] = _range(low, high, of_run, count)
        order = np.argsort(-pixels, kind="stable")
        ordered = {heading: values[order] for heading, values in table.items()}
        return np.argsort(order)[event], {"event": np.arange(1, count + 1), **ordered}

    def _ends(self) -> np.ndarray:
        """The first and the last pixel of each run: (2, axes, runs)."""
        ends = (self._place, self._place + self._runs["pixels"] - 1)
        return np.array([np.unravel_index(end, self.shape[1:]) for end in ends])

    def _extents(self, extent: np.ndarray, pixels: np.ndarray) -> Table:
        return ({self._extent: extent} if self._extent else {}) | {"pixels": pixels.astype(int)}

    def _peaks(self, event: np.ndarray, sign: np.ndarray) -> np.ndarray:
        """The frame in which most of each event turned its way."""
        keys, which = np.unique(event * self.shape[0] + self._frame, return_inverse=True)
        pixels = np.bincount(which, self._runs["pixels"] * (self._runs["sign"] == sign[event]))
        event, frame = np.divmod(keys, self.shape[0])
        return frame[np.lexsort((-pixels, event))[np.searchsorted(event, np.arange(len(sign)))]]


def _range(
    low: np.ndarray, high: np.ndarray, group: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    least, most = np.full(count, np.iinfo(int).max), np.zeros(count, int)
    np.minimum.at(least, group, low)
    np.maximum.at(most, group, high)
    return least, most
