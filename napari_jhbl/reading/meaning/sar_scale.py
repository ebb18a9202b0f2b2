"""What a file's own words say of its values: whether they are SAR, and on which scale."""

import re
from collections.abc import Iterable
from typing import Any

from napari_jhbl.reading.series.names import polarisation


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({pattern})(?![a-z])", re.I)


SAR = _word(
    r"(sigma|gamma|beta)[-_ ]?(0|nought|naught)|backscatter|sentinel-1[a-d]?|rtc-s1|radarsat"
    r"|s1[a-d]_(iw|ew|sm)|terrasar|palsar|uavsar|nisar|iceye|capella"
)
DERIVED = _word(r"coh(erence)?|corr|phase|unw|disp|inc|mask|ratio|dem|edges|change")
SCALES = {
    "db": _word("db|decibels?"),
    "amplitude": _word("amp|amplitude"),
    "intensity": _word("power|pwr|intensity"),
}


def sar_hints(words: Iterable[str], is_complex: bool = False) -> dict[str, Any]:
    """`noise` and `sar_values` for a `Stored`, from a raster's name, labels and units."""
    text = " ".join(words)
    if is_complex:
        return {"noise": "speckle"}
    if not (SAR.search(text) or polarisation(text)) or DERIVED.search(text):
        return {}
    scale = next((name for name, pattern in SCALES.items() if pattern.search(text)), "auto")
    return {"noise": "speckle", "sar_values": scale}
