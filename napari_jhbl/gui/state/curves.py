"""The course over time of a pixel, a shape or an event."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from napari_jhbl.gui.state.maps import CHANNEL
from napari_jhbl.gui.state.runs import Recovered, Run
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.regions import save_csv
from napari_jhbl.study.profiles import DEVIATIONS_95

BAND = ("95% band low", "95% band high")
MARKS = {"share marked brighter": 1, "share marked darker": -1}


@dataclass(frozen=True, eq=False)
class Area:
    """Some pixels of a sequence, kept with their box so that only that is read of a lazy map."""

    name: str
    box: tuple[slice, ...]
    inside: np.ndarray

    @classmethod
    def of_pixels(cls, name: str, indexes: tuple[np.ndarray, ...]) -> Self:
        box = tuple(slice(int(i.min()), int(i.max()) + 1) for i in indexes)
        inside = np.zeros([side.stop - side.start for side in box], bool)
        inside[tuple(i - side.start for i, side in zip(indexes, box, strict=True))] = True
        return cls(name, box, inside)

    def values(self, sequence: Any) -> np.ndarray:
        """(frames, pixels)."""
        return np.asarray(sequence[:, *self.box])[:, self.inside]

    def mean(self, sequence: Any) -> np.ndarray:
        """Of the pixels that have data, and NaN in a frame where none has."""
        return np.ma.masked_invalid(self.values(sequence).astype(float)).mean(axis=1).filled(np.nan)


def event_area(run: Run, event: dict[str, Any]) -> Area:
    """Without the regions at hand, an event is what is marked in its box, or else its centre."""
    name = f"event {event['event']}" if "event" in event else f"region {event['region']}"
    if isinstance(run, Recovered):
        return Area.of_pixels(name, run.regions.event_pixels(int(event["event"])))
    axes = ("slice", "row", "column")[1 - len(run.shape) :]
    with suppress(KeyError):
        box = tuple(slice(event[f"first {axis}"], event[f"last {axis}"] + 1) for axis in axes)
        frames = slice(event["first frame"], event["last frame"] + 1)
        marked = np.asarray(run.values("change_mask")[frames, *box])
        return Area(name, box, marked.sum(axis=0) > 0)
    return Area.of_pixels(f"centre of {name}", tuple(np.array([round(event[x])]) for x in axes))


def curves_of(area: Area, images: np.ndarray | None, run: Run | None) -> dict[str, np.ndarray]:
    """Columns with a value for each frame. `images` are the input as it looks."""
    curves = {} if images is None else {"input": area.mean(images)}
    offered = run.maps() if run else []
    if run is None or "reconstruction" not in offered:
        return curves | _marks(area, run)
    middle = curves["reconstruction"] = area.mean(run.values("reconstruction"))
    if "uncertainty" in offered and not lacks_band(run):
        # Neighbours' errors are alike, so their mean is taken to be no surer than each of them.
        reach = DEVIATIONS_95 * area.mean(run.values("uncertainty"))
        curves |= {BAND[0]: middle - reach, BAND[1]: middle + reach}
    for name in (name for name in offered if name.startswith(CHANNEL)):
        curves[f"{name.removeprefix(CHANNEL)} reconstruction"] = area.mean(run.values(name))
    return curves | _marks(area, run)


def lacks_band(run: Run | None) -> bool:
    """Whether its uncertainty has yet to be computed."""
    bars = run.result.error_bars if isinstance(run, Recovered) else None
    return bool(bars and bars.work and bars.values is None)


def save_curves(
    curves: dict[str, np.ndarray], first: dict[str, Any], path: Path, overwrite: bool
) -> None:
    """`first` are the columns that say when or where. No-data is an empty cell."""
    cells = [["" if np.isnan(x) else float(f"{x:.7g}") for x in curve] for curve in curves.values()]
    save_csv(path, [*first, *curves], zip(*first.values(), *cells, strict=True), overwrite)


def time_columns(geometry: Geometry, frames: int) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "frame": range(frames),
        "date": geometry.dates,
        "track": geometry.tracks,
    }
    columns[f"time ({geometry.time_unit or 's'})"] = geometry.frame_times
    return {name: values for name, values in columns.items() if values and len(values) == frames}


def _marks(area: Area, run: Run | None) -> dict[str, np.ndarray]:
    if run is None or "change_direction" not in run.maps():
        return {}
    signs = area.values(run.values("change_direction"))
    own = np.arange(run.frames) >= (run.settings.baseline is None)  # else frame 0 repeats frame 1
    return {name: (signs == sign).mean(axis=1) * own for name, sign in MARKS.items()}
