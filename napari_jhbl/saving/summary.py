"""What the pictures of an output folder are drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from napari_jhbl.change.drawing import tally
from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import period
from napari_jhbl.regions import Regions, Table, find_regions
from napari_jhbl.sampling.transform import zero_filled
from napari_jhbl.saving.picture import channel_maps, is_speckled, result_maps

LARGEST_PANEL = 1024  # pixels: no picture shows more of a map
MOST_EVENTS = 9
# A mark is 0 for none, or one of these. Where pixels merge, the largest stands for them.
MARKS = MINOR_DARKER, MINOR_BRIGHTER, MAJOR_DARKER, MAJOR_BRIGHTER = 1, 2, 3, 4


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A large scene gives its maps at a coarse level."""

    name: str
    shape: tuple[int, ...]  # of the whole sequence, frames first
    maps: Mapping[str, Any]  # by the names of `MAPS`; they may lie on disk
    source: tuple[str, Any] | None = None  # the label and the images of the input
    counts: np.ndarray  # the `tally` of the mask
    events: Table | None  # None for one frame
    geometry: Geometry
    notes: Sequence[str]
    speckle: bool
    settings: Settings
    noise_level: float
    baseline_frames: range | None = None
    within: np.ndarray | None = None
    channels: Sequence[str] = ()  # those that gave evidence beside `geometry.channel`
    # Pixels to point at, by an event's number: the most central, then one in each of its slices.
    anchors: Mapping[int, Sequence[Sequence[float]]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, name: str, data: Data | None, result: Result, regions: Regions | None = None
    ) -> Self:
        if regions is None and len(result.edges) > 1:
            regions = find_regions(result)
        events = None if regions is None else regions.events()
        listed = [] if events is None else events["event"][:MOST_EVENTS].tolist()
        return cls(
            name=name,
            shape=result.edges.shape,
            maps=result_maps(result) | channel_maps(result),
            source=None if data is None else as_images(data),
            counts=tally(result),
            events=events,
            geometry=result.geometry,
            notes=tuple(dict.fromkeys((*(data.notes if data else ()), *result.notes))),
            speckle=is_speckled(result),
            settings=result.settings,
            noise_level=result.noise_level,
            baseline_frames=result.baseline_frames,
            within=result.within,
            channels=tuple(result.other_channels),
            anchors={n: _anchors(regions.event_pixels(n)) for n in listed if regions is not None},
        )

    @property
    def frames(self) -> int:
        return self.shape[0]

    @property
    def marked_frames(self) -> range:
        """Without a baseline, frame 0 only repeats frame 1."""
        return range(self.baseline_frames is None, self.frames)

    @cached_property
    def labels(self) -> list[str]:
        return [period(self.geometry, j, j) for j in range(self.frames)]

    @property
    def images(self) -> Any:
        """The best that there are."""
        return self.maps.get(
            "reconstruction", self.source[1] if self.source else self.maps["edges"]
        )

    def marks(self, frame: int) -> np.ndarray:
        grade, direction = (self.maps[n][frame] for n in ("change_grade", "change_direction"))
        return (np.uint8(1) + (direction > 0) + np.uint8(2) * (grade == 2)) * (direction != 0)

    @property
    def strongest(self) -> np.ndarray:
        """The largest mark that each pixel has in any frame."""
        return self._survey[0]

    @property
    def shares(self) -> np.ndarray:
        """(frames, 4): how much of each frame has each of the `MARKS`."""
        return self._survey[1]

    @cached_property
    def net_change(self) -> np.ndarray:
        """How far the marked change has taken each pixel by the end."""
        frames = self.marked_frames if self.baseline_frames is None else self.marked_frames[-1:]
        return sum(map(self._marked_size, frames), np.zeros(self.strongest.shape, np.float32))

    @property
    def largest_change(self) -> np.ndarray:
        return reduce(np.maximum, (np.abs(self._marked_size(j)) for j in self.marked_frames))

    def _marked_size(self, frame: int) -> np.ndarray:
        size = self.maps["change_size"][frame]
        return np.where(np.logical_and(self.maps["change_mask"][frame], np.isfinite(size)), size, 0)

    @cached_property
    def _survey(self) -> tuple[np.ndarray, np.ndarray]:
        strongest = np.zeros(self.maps["edges"].shape[1:], np.uint8)
        shares = np.zeros((self.frames, len(MARKS)))
        for frame in self.marked_frames:
            np.maximum(strongest, marks := self.marks(frame), out=strongest)
            found = np.array([np.count_nonzero(marks == mark) for mark in MARKS])
            marked, compared = self.counts[frame, :2]  # exact, even if the maps are coarse
            shares[frame] = found / max(found.sum(), 1) * marked / max(compared, 1)
        return strongest, shares


def as_images(data: Data) -> tuple[str, np.ndarray]:
    """Any input as real images, and what to call those."""
    if isinstance(data, ImageSequence):
        return "input", np.abs(data.images) if np.iscomplexobj(data.images) else data.images
    if isinstance(data, MeasuredVolume):
        labels, images = zip(*map(as_images, data.slices), strict=True)
        return labels[0], np.stack(images, axis=1)
    return "zero-filled" if data.trajectory is None else "gridded", zero_filled(data)


def _anchors(pixels: tuple[np.ndarray, ...]) -> list[list[float]]:
    points = np.column_stack(pixels)
    slices = np.unique(pixels[0]) if len(pixels) == 3 else ()
    return [_central(part) for part in (points, *(points[pixels[0] == z] for z in slices))]


def _central(points: np.ndarray) -> list[float]:
    """The point nearest their centre, which itself may lie outside a ring or a bend."""
    return points[np.square(points - points.mean(axis=0)).sum(axis=1).argmin()].tolist()
