"""The maps that a run can show: their names, meanings and colours."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

ARROWS = ("↓", "→", "↗")  # jumps down, across, and from slice to slice
KEYED = ("first_change", "last_change", "change_count")  # their legend is a column
CHANNEL = "channel "  # starts the name of another polarisation's reconstruction


class Tier(IntEnum):
    """From the bottom up. Two maps of one tier would hide each other."""

    IMAGES = 0
    EDGES = 1
    CHANGE = 2


@dataclass(frozen=True)
class MapStyle:
    label: str
    help: str
    colormap: str = "viridis"
    contrast: str = "strength"
    tier: Tier = Tier.IMAGES


def _images(label: str, help: str) -> MapStyle:
    return MapStyle(label, help, "gray", "image")


def _marks(label: str, help: str) -> MapStyle:
    return MapStyle(label, help, tier=Tier.CHANGE)


def _directed(name: str, label: str, *style: Any) -> dict[str, MapStyle]:
    """Images have a map for each direction of a jump. Signals have only one."""
    ends = ("", *(f" {arrow}" for arrow in ARROWS))
    return {name + end: MapStyle(label + end, *style) for end in ends}


MAP_STYLES = {
    "input": _images("input", "The images before recovery."),
    "reconstruction": _images("reconstruction", "The recovered images."),
    "uncertainty": MapStyle(
        "uncertainty", "The standard deviation of each pixel's error. It takes a while.", "magma"
    ),
    "outline": _marks("change", "Outlines of the change in this frame. Minor change is faint."),
    "lasting_change": _marks(
        "lasting change", "Where the scene ends otherwise than it began. Minor change is faint."
    ),
    "edges": MapStyle("edges", "The strength of the edges.", tier=Tier.EDGES),
    "first_change": _marks("first change", "When each pixel first changed, as a hue."),
    "last_change": _marks("last change", "When each pixel last changed, as a hue."),
    "change_count": _marks("number of changes", "How often each pixel changed."),
    "change_direction": _marks("brighter or darker", "The change, filled in."),
    "change_grade": _marks("major or minor", "The main events, and the lesser ones."),
    "change_mask": _marks("change mask", "1 where a pixel changed."),
    "change_size": MapStyle(
        "signed change", "How much brighter or darker, marked or not.", "coolwarm", "signed"
    ),
    "change": MapStyle("step between frames", "How much it differs from the last.", "inferno"),
    "phase": MapStyle("phase", "Of the complex images, in radians.", "twilight", "angle"),
    "q": MapStyle("q", "The variance of the jumps over the frames: the paper's change map."),
    "noise_map": MapStyle("noise map", "The learned standard deviation of each pixel's noise."),
    **_directed("jumps", "signed jumps", "x in the paper.", "PiYG", "signed"),
    **_directed("precision", "log10 s", "The learned precision of the edges.", "viridis", "image"),
    **_directed("weights", "weights", "The ℓ1 weights of the reconstruction."),
    **_directed("deviation", "posterior std", "The posterior standard deviation of the jumps."),
}


def style_of(name: str) -> MapStyle:
    if name.startswith(CHANNEL):
        channel = name.removeprefix(CHANNEL)
        return _images(f"{channel} reconstruction", f"The recovered images in {channel}.")
    return MAP_STYLES[name]


def is_map(name: str) -> bool:
    return name in MAP_STYLES or name.startswith(CHANNEL)


def follows_the_mask(name: str) -> bool:
    """Whether sensitivity, baseline and the like alter this map."""
    return name == "change_size" or style_of(name).tier == Tier.CHANGE
