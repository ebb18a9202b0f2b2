"""What a SAR product's names and tags say: that it is SAR, on which scale, and from which track."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from napari_jhbl.reading.names.polarisations import polarisation


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({pattern})(?![a-z])", re.I)


SAR = _word(
    r"(sigma|gamma|beta)[-_ ]?(0|nought|naught)|sig0|gmr0?|backscatter|sentinel-1[a-d]?|rtc-s1"
    r"|radarsat|s1[a-d]?_(iw|ew|sm|grd|rtc)|terrasar|palsar|uavsar|nisar|iceye|capella"
)
DERIVED = _word(r"coh(erence)?|corr|phase|unw|disp|inc|angle|\w*mask|ls_map|ratio|dem|edges|change")
SCALES = {
    # Not within a product's hexadecimal code, such as 04DB8A.
    "db": re.compile(r"((?<![a-z\d])|(?<=[mt]a0|_[hv]{2}))(db|decibels?)(?![a-z\d])", re.I),
    "amplitude": _word("amp|amplitude"),
    "intensity": _word("power|pwr|intensity"),
}
# Products that come on one scale only, or spell it in a code. A word of SCALES overrules them.
PRODUCT_SCALES = {
    r"_RTC\d\d_[A-Z]_[gs]d[uw][nf][ec][dm]_": "db",  # ASF HyP3
    r"_RTC\d\d_[A-Z]_[gs]a[uw][nf][ec][dm]_": "amplitude",
    r"_RTC\d\d_[A-Z]_[gs]p[uw][nf][ec][dm]_": "intensity",
    r"[hv]{2}\.rtc|s1_rtc_[\dA-F]{6}_": "intensity",  # Planetary Computer, Digital Earth Africa
    r"OPERA_L2_RTC|NISAR_L2_\w\w_GCOV": "intensity",
    r"(?i)s1[a-d]-(iw|ew|s\d)-grd-[hv]{2}-\d{8}t": "amplitude",  # the numbers of a GRD product
    r"[NS]\d\d[EW]\d{3}_\d+_sl_[HV]{2}|ALOS2.*_[HV]{2}_SLP": "amplitude",  # JAXA
}
CALIBRATED = _word(r"(sigma|gamma|beta)[-_ ]?(0|nought|naught)(rtc)?|lin(ear)?|cal")

DIRECTION = _word("asc(ending)?|desc(ending)?|des|dsc")
TRACK_NUMBERS = (
    re.compile(r"(?<![A-Za-z\d])T(\d{3})(?=-\d{6}-|_\d{6}_iw)", re.I),  # OPERA's bursts
    re.compile(r"(?<=_)[AD](\d{3})(?=_E\d{3}N\d{3})"),  # TU Wien
    re.compile(r"NISAR_L\d_\w\w_\w{4}_\d{3}_(\d{3})(?=_[AD]_)"),
    re.compile(r"(?<=_)(?:ASC|DES)_(\d{3})(?=_)"),  # S1Tiling
    re.compile(r"(?<![a-z])(?:track|path|rel(?:ative)?_?orb(?:it)?)[-_ ]?(\d{1,3})(?!\d)", re.I),
)
# Outside SAR, these count times and name sites.
SHORT_NUMBER = re.compile(
    r"(?<![A-Za-z\d])(?:(?:T|R|TK)(?=\d{3})|TK|(?i:orbit)[-_ ]?)(\d{1,3})(?![A-Za-z\d])"
)
SHORT_DIRECTION = re.compile(r"(?<=_)[AD](?=_|$)")
TRACK_TAG = re.compile(r"(.*[:/])?((rel(ative)?_?)?orbit|track|path)_?(number)?(_start)?", re.I)
DIRECTION_TAG = re.compile(
    r"(.*[:/_])?(pass|orbit|(orbit|pass|flight|orbit_?pass)_?(direction|state|pass))", re.I
)


def is_sar(name: str) -> bool:
    return bool(SAR.search(name) or polarisation(name))


def sar_hints(words: Iterable[str], dtype: np.dtype, bands: Iterable[str] = ()) -> dict[str, Any]:
    """`noise` and `sar_values` for a `Stored`, from a raster's name, tags and units, and from the
    names of its bands. A band of angles beside the echoes does not count."""
    bands = list(bands)
    text = " ".join([*words, *([band for band in bands if not DERIVED.search(band)] or bands)])
    if not is_sar(text) or DERIVED.search(text):
        return {}
    said = (scale for scale, pattern in SCALES.items() if pattern.search(text))
    usual = (scale for pattern, scale in PRODUCT_SCALES.items() if re.search(pattern, text))
    # Calibrated backscatter is power, but as whole numbers it is as often stored by its root.
    calibrated = "intensity" if dtype.kind == "f" and CALIBRATED.search(text) else "auto"
    return {"noise": "speckle", "sar_values": next(said, None) or next(usual, calibrated)}


def track_in_name(name: str) -> str:
    """Such as "track 137", or only "ascending". Empty if the name does not say."""
    if number := next(filter(None, (form.search(name) for form in _numbers(name))), None):
        return f"track {int(number[1])}"
    word = DIRECTION.search(name) or (is_sar(name) and SHORT_DIRECTION.search(name))
    return ("ascending" if word[0][0] in "aA" else "descending") if word else ""


def track_in_tags(tags: Mapping[str, str]) -> str:
    """The same of a header's tags."""
    for name, text in tags.items():
        if TRACK_TAG.fullmatch(name) and (
            number := re.fullmatch(r"(\d{1,3})(\.0*)?", text.strip())
        ):
            return f"track {int(number[1])}"
    directions = (text for name, text in tags.items() if DIRECTION_TAG.fullmatch(name))
    return next(filter(None, map(track_in_name, directions)), "")


def without_track(name: str) -> str:
    for form in (*_numbers(name), DIRECTION):
        name = form.sub("", name)
    return name


def _numbers(name: str) -> tuple[re.Pattern[str], ...]:
    return (*TRACK_NUMBERS, SHORT_NUMBER) if is_sar(name) else TRACK_NUMBERS


def is_track(name: str) -> bool:
    """Whether it is a track's name and nothing else."""
    return bool(track_in_name(name)) and not without_track(name).strip(" _-")
