"""What the change maps are drawn from, so that they can be drawn again without a recovery."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The course of each pixel over time, and its noise. `space` is (H, W) or (slices, H, W).

    A pixel's values depend on its neighbourhood alone, so those of tiles join without seams.
    """

    # (channels, frames, *space), NaN at no-data: in units in which the noise is about even.
    course: np.ndarray
    # The same course as change is measured, if that differs: for speckle, in dB less the gain.
    decibels: np.ndarray | None = None
    scale: float = 1.0  # from `course` to the input's units
    noise: tuple[tuple[float, ...], ...]  # of `course`, for each channel and frame
    noise_map: np.ndarray  # space: each pixel's multiple of it
    smallest: float = 0.0  # the least size worth marking, unless the user sets one
    air: np.ndarray | None = None  # space: True where the images hold next to no signal
    slice_share: float = 0.0  # of a voxel's course, that each slice beside it gives to a test
    tracks: tuple[str, ...] | None = None  # a frame is compared with those of its own track

    @property
    def speckle(self) -> bool:
        return self.decibels is not None

    @property
    def unit(self) -> str:
        return "dB" if self.speckle else ""

    @property
    def values(self) -> np.ndarray:
        """What sizes are differences of, but for `scale`."""
        return self.course if self.decibels is None else self.decibels

    def frames_by_track(self) -> list[np.ndarray]:
        return frames_by_track(self.tracks, self.course.shape[1])

    def parts(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """The arrays, whose last axes are the images', and the rest as JSON takes it."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: x for name, x in given.items() if isinstance(x, np.ndarray)}
        return arrays, {name: x for name, x in given.items() if name not in arrays}

    @classmethod
    def of_parts(cls, arrays: Mapping[str, np.ndarray], about: Mapping[str, Any]) -> "Evidence":
        tracks = about.get("tracks") and tuple(about["tracks"])
        frozen = {"noise": tuple(map(tuple, about["noise"])), "tracks": tracks}
        return cls(**{**about, **frozen, **arrays})

    @classmethod
    def of_channels(cls, channels: Sequence["Evidence"]) -> "Evidence":
        """Polarisations of one scene. All else is the first one's."""
        first = channels[0]
        course = [part.course * np.float32(part.scale / first.scale) for part in channels]
        noise = (
            tuple(level * part.scale / first.scale for level in part.noise[0]) for part in channels
        )
        decibels = np.concatenate([part.values for part in channels]) if first.speckle else None
        return replace(first, course=np.concatenate(course), decibels=decibels, noise=tuple(noise))

    @classmethod
    def stacked(cls, slices: Sequence["Evidence"]) -> "Evidence":
        """The slices of a volume, in the units of the one with the widest range."""
        widest = max(slices, key=lambda part: part.smallest)
        gains = [np.float32(part.scale / widest.scale) for part in slices]
        louder = [np.float32(np.mean(part.noise) / np.mean(widest.noise)) for part in slices]
        maps = zip(slices, gains, louder, strict=True)
        airs = [part.air for part in slices if part.air is not None]
        return replace(
            widest,
            course=np.stack([p.course * gain for p, gain in zip(slices, gains, strict=True)], 2),
            decibels=np.stack([part.values for part in slices], 2) if widest.speckle else None,
            noise_map=np.stack([part.noise_map * (gain * loud) for part, gain, loud in maps]),
            air=np.stack(airs) if airs else None,
        )


def frames_by_track(tracks: Sequence[str] | None, count: int) -> list[np.ndarray]:
    """The frames of each track, in order. With no tracks, all frames are one."""
    if not tracks or len(tracks) != count:
        return [np.arange(count)]
    return [np.flatnonzero(np.array(tracks) == track) for track in dict.fromkeys(tracks)]


def from_frame_before(frames: np.ndarray, tracks: Sequence[str] | None = None) -> np.ndarray:
    """Each frame less the one before it in its track. Frame 0 repeats frame 1."""
    before = np.arange(len(frames))
    for own in frames_by_track(tracks, len(frames)):
        before[own[1:]] = own[:-1]
    differences = np.empty_like(frames)
    for frame, earlier in enumerate(before):
        np.subtract(frames[frame], frames[earlier], out=differences[frame])
    differences[0] = differences[min(1, len(frames) - 1)]
    return differences
