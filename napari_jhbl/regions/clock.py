"""How long a place lay quiet between two marks, and how long is too long for one event."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from napari_jhbl.model.evidence import frames_by_track
from napari_jhbl.model.geometry import Geometry

REVISITS, SHARE_OF_SERIES = 3, 0.1  # a pause within either is short
LONGEST_DAYS = 183


@dataclass(frozen=True)
class Clock:
    """Counts days if the frames have dates, and else frames."""

    time: np.ndarray
    track: np.ndarray  # of each frame, as a number
    before: np.ndarray  # the frame before each in its track; the first has itself
    longest: float  # a longer pause ends any event but a slow change

    @classmethod
    def of(cls, geometry: Geometry, frames: int) -> "Clock":
        track, before = np.zeros(frames, int), np.arange(frames)
        for number, own in enumerate(frames_by_track(geometry.tracks, frames)):
            track[own], before[own[1:]] = number, own[:-1]
        with suppress(ValueError, TypeError):  # as for the 30 February of a model's calendar
            dates = list(map(datetime.fromisoformat, geometry.dates or ()))
            days = np.array([(date - dates[0]).total_seconds() / 86400 for date in dates])
            if len(days) == frames > 1 and np.diff(days).min() >= 0 < np.median(np.diff(days)):
                return cls(days, track, before, LONGEST_DAYS)
        return cls(np.arange(frames), track, before, np.inf)

    @property
    def short(self) -> float:
        """The pause that change may make as it spreads."""
        revisits = self.time - self.time[self.before]
        usual = float(np.median(revisits[revisits > 0])) if revisits.any() else 0
        return min(max(REVISITS * usual, SHARE_OF_SERIES * np.ptp(self.time)), self.longest)

    def pause(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """A mark tells of the time since its track's frame before, so that is no pause."""
        return self.time[self.before[later]] - self.time[earlier]
