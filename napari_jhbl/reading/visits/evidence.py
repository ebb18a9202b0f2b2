"""Whether some scans are visits: by their names, dates, studies or grids."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise, product

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.clocks import Clocks
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.visits.names import SERIES

ANOTHER_DAY = timedelta(hours=6)
ONE_SERIES = timedelta(minutes=5)  # from one volume to the next
MOST_UNDATED = 12  # more scans than this, with no names or dates of visits, are a series


@dataclass(frozen=True, eq=False)
class Candidate:
    """A scan that may be a visit. Its pixels are not yet read."""

    name: str
    stored: Stored
    layout: Layout
    label: str = ""  # the words that name its visit
    study: str = ""
    clocks: Clocks = field(default_factory=dict)

    @property
    def is_one_frame(self) -> bool:
        layout = self.layout
        images = layout.content == "images" and not self.stored.make and "y" in layout.axes
        return images and layout.size("t") == 1

    @property
    def moment(self) -> datetime | None:
        return next((tick for tick in self.clocks.values() if isinstance(tick, datetime)), None)


@dataclass(frozen=True)
class Found:
    scans: Sequence[Candidate]  # in the order that holds if no clock tells
    reason: str
    variable: str | None = None  # that chooses them among others
    notes: tuple[str, ...] = ()


def why_visits(scans: Sequence[Candidate], reading: Reading) -> str | None:
    if len(scans) < 2 or not all(scan.is_one_frame for scan in scans):
        return None
    if reading.visits == "yes":
        return "as set"
    if any(scan.stored.geometry.transform or scan.stored.noise == "speckle" for scan in scans):
        return None
    if len({scan.label for scan in scans}) == len(scans):
        return "by their names"
    moments = sorted(scan.moment for scan in scans if scan.moment)
    gaps = [b - a for a, b in pairwise(moments)] if len(moments) == len(scans) else []
    if gaps and min(gaps) > ANOTHER_DAY:
        return "by their dates"
    timed = bool(gaps) and timedelta() < min(gaps) < ONE_SERIES
    if timed or len(scans) > MOST_UNDATED or all(SERIES.search(scan.name) for scan in scans):
        return None
    if len({scan.study for scan in scans}) == len(scans):
        return "since each is a study of its own"
    if any(_grids_differ(scans[0], scan) for scan in scans[1:]):
        return "since their grids differ"
    return None


def _grids_differ(*scans: Candidate) -> bool:
    """By more than half a voxel. One slice may follow the breath, so its place does not count."""
    shapes = [tuple(map(scan.layout.size, "xyz")) for scan in scans]
    affines = [scan.stored.geometry.affine for scan in scans]
    if affines[0] is None or affines[1] is None:
        return False
    one, other = (np.reshape(affine or (), (3, 4)) for affine in affines)
    (columns, rows, slices), placed = shapes[0], shapes[0][2] > 1
    corners = np.array([*product((0, columns), (0, rows), (0, slices * placed), [placed])])
    moves = np.linalg.solve(one[:, :3], (other - one) @ corners.T)
    return shapes[0] != shapes[1] or bool(np.abs(moves).max() > 0.5)
