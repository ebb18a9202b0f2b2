"""A map together with how it is shown."""

import re
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result

T = TypeVar("T")
SIGNAL_ASPECT = 6  # a signal is shown as one row, this many times as wide as it is tall
MOST_SAMPLES = 2**18
# name: (label, colormap). The names are those of Result's attributes, and of the files.
MAPS = {
    "reconstruction": ("reconstruction", "gray"),
    "edges": ("edges", "magma"),
    "change": ("change", "inferno"),
    "change_mask": ("change mask", "gray"),
    "q": ("q", "viridis"),
    "first_change": ("first change", "turbo"),
    "last_change": ("last change", "turbo"),
    "change_count": ("number of changes", "viridis"),
    "change_direction": ("brighter or darker", "coolwarm"),
    "change_grade": ("major or minor", "gray"),
    "change_size": ("signed size of change", "coolwarm"),
    "lasting_change": ("lasting change", "coolwarm"),
    "noise_map": ("noise map", "viridis"),
    "uncertainty": ("uncertainty", "magma"),
}
# The maps that hold whole numbers, and their types.
COUNTS = dict.fromkeys(("change_mask", "change_grade"), "uint8")
COUNTS |= dict.fromkeys(("change_direction", "lasting_change"), "int8")
COUNTS |= dict.fromkeys(("first_change", "last_change", "change_count"), "uint16")
OF_CHANGE = ("change", "change_size", "q", *COUNTS)  # these need two frames
FIRST_MAPS = ("reconstruction", "edges", "change", "change_mask", "q")  # since release 0.1
TIMELESS = ("q", "first_change", "last_change", "change_count", "lasting_change", "noise_map")
CHANNEL_MAP = "reconstruction_[A-Za-z0-9_]+"  # the names that `channel_map` gives


@dataclass(frozen=True)
class Picture:
    name: str
    frames: np.ndarray  # (frames, H, W), or (H, W) for one image that holds for all frames
    limits: tuple[float, float]
    colours: np.ndarray  # (entries, 3), from 0 to 1
    gamma: float = 1.0
    geometry: Geometry = field(default_factory=Geometry)

    @property
    def count(self) -> int:
        return len(self.frames) if self.frames.ndim == 3 else 1

    def frame(self, number: int) -> np.ndarray:
        return np.asarray(self.frames[number] if self.frames.ndim == 3 else self.frames)

    def render(self, number: int) -> np.ndarray:
        """One frame as RGB bytes. No-data is black."""
        values, (low, high) = self.frame(number).astype(float), self.limits
        if len(values) == 1:
            values = values.repeat(max(1, values.size // SIGNAL_ASPECT), axis=0)
        level = np.clip(np.nan_to_num((values - low) / (high - low or 1)), 0, 1) ** self.gamma
        table = np.rint(self.colours * 255).astype(np.uint8)
        return table[np.rint(level * (len(table) - 1)).astype(int)] * ~np.isnan(values)[..., None]


def contrast(values: np.ndarray, kind: str = "image") -> tuple[float, float]:
    """One range for all frames that a few extreme pixels do not set.

    A "strength" starts at zero, and a "signed" map is symmetric about it.
    """
    sample = np.asarray(values).ravel()[:: (values.size // MOST_SAMPLES) | 1].astype(float)
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return 0.0, 1.0
    if kind == "image":
        low, high = np.quantile(sample, (0.001, 0.999))
        low, high = (low, high) if low < high else (sample.min(), sample.max())
        return float(low), float(high if high > low else low + (abs(low) or 1))
    top = float(np.quantile(np.abs(sample), 0.999) or np.abs(sample).max() or 1)
    return (-top if kind == "signed" else 0.0), top


def saved_maps(result: Result) -> dict[str, np.ndarray]:
    """Scripts count on the files of `FIRST_MAPS`, so one frame has them too, with no change."""
    always = {name: x for name in FIRST_MAPS if (x := getattr(result, name)) is not None}
    return always | result_maps(result) | channel_maps(result)


def channel_maps(result: Result) -> dict[str, np.ndarray]:
    return {channel_map(channel): images for channel, images in result.other_channels.items()}


def channel_map(channel: str) -> str:
    """The name of another channel's images, fit for a file and for a variable of MATLAB.

    Signs and other scripts become their character codes, so that two names stay apart.
    """
    plain = re.sub("[^A-Za-z0-9_]", lambda match: f"_{ord(match[0]):x}", channel)
    return f"reconstruction_{plain[:48] or '_'}"


def result_maps(result: Result) -> dict[str, np.ndarray]:
    """The maps to show. The uncertainty is among them once it has been computed."""
    names = telling(MAPS, len(result.edges))
    maps = {
        n: result.error_bars.values if n == "uncertainty" else getattr(result, n) for n in names
    }
    return {name: values for name, values in maps.items() if values is not None}


def telling(maps: dict[str, T], frames: int) -> dict[str, T]:
    """Without the maps of change, if there is one frame."""
    return {name: x for name, x in maps.items() if frames > 1 or name not in OF_CHANGE}


def is_speckled(result: Result) -> bool:
    """A folder of an earlier release is reopened without its evidence."""
    if result.evidence:
        return result.evidence.speckle
    return result.automatic.get("noise", result.settings.noise) == "speckle"
