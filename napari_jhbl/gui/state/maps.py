"""The maps that a run can show: their names, meanings and colours."""

from dataclasses import dataclass
from enum import IntEnum

from napari_jhbl.saving.picture import MAPS

ARROWS = ("↓", "→")


class Tier(IntEnum):
    """From the bottom up. Two maps of one tier would hide each other."""

    IMAGES = 0
    EDGES = 1
    CHANGE = 2


@dataclass(frozen=True)
class MapStyle:
    label: str
    help: str
    tier: Tier = Tier.IMAGES
    colormap: str = "viridis"
    contrast: str = "strength"


def _saved(name: str, help: str, tier: Tier = Tier.IMAGES) -> dict[str, MapStyle]:
    return {name: MapStyle(MAPS[name][0], help, tier, MAPS[name][1])}


def _directed(name: str, label: str, help: str, *style: str) -> dict[str, MapStyle]:
    """Images have one map for steps down and one for steps across. Signals have only one."""
    ends = ("", *(f" {arrow}" for arrow in ARROWS))
    return {name + end: MapStyle(label + end, help, Tier.IMAGES, *style) for end in ends}


MAP_STYLES = {
    "input": MapStyle("input", "The images before recovery.", Tier.IMAGES, "gray", "image"),
    "reconstruction": MapStyle(
        "reconstruction", "The recovered images.", Tier.IMAGES, "gray", "image"
    ),
    **_saved("uncertainty", "The standard deviation of each pixel's error. It takes several runs."),
    "outline": MapStyle("change", "Outlines of what differs from the frame before.", Tier.CHANGE),
    **_saved("edges", "The strength of the edges.", Tier.EDGES),
    **_saved("first_change", "When each pixel first changed, as a hue.", Tier.CHANGE),
    **_saved("last_change", "When each pixel last changed, as a hue.", Tier.CHANGE),
    **_saved("change_count", "How often each pixel changed.", Tier.CHANGE),
    **_saved("change_direction", "The change, filled in.", Tier.CHANGE),
    **_saved("change_mask", "1 where a pixel changed.", Tier.CHANGE),
    "change": MapStyle("size of change", "Marked or not.", Tier.IMAGES, MAPS["change"][1]),
    **_saved("q", "The variance of the jumps over the frames: the paper's change map."),
    **_saved("noise_map", "The learned standard deviation of each pixel's noise."),
    **_directed("jumps", "signed jumps", "x in the paper.", "PiYG", "signed"),
    **_directed("precision", "log10 s", "The learned precision of the edges.", "viridis", "image"),
    **_directed("weights", "weights", "The ℓ1 weights of the reconstruction."),
    **_directed("deviation", "posterior std", "The posterior standard deviation of the jumps."),
}
OF_THE_MASK = [name for name, look in MAP_STYLES.items() if look.tier == Tier.CHANGE]
