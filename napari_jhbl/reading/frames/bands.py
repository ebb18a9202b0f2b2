"""Recognises polarisations among bands that have no names, as Earth Engine's exports have them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.frames.table import join
from napari_jhbl.reading.meaning.axes import UNNAMED, middle_window
from napari_jhbl.reading.meaning.no_data import unfilled
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.names.polarisations import BRIGHTER, DIMMER, polarisations

ANGLE, RATIO = "angle", "ratio"
INCIDENCE = (15, 60)  # degrees
CROSS_POLAR_LOSS = (3, 15)  # dB
GRAIN = 0.2  # of the level, by which neighbours differ in speckle of up to 20 looks


def by_turns(name: str, stored: Stored, reading: Reading) -> Stored:
    """As dates of several channels, if its bands repeat those. Any other stack as it is."""
    unnamed = stored.axes in (None, UNNAMED + "yx") and len(stored.shape) == 3
    if not unnamed or stored.geometry.channel or stored.dtype.kind == "c":
        return stored
    from_orbit = stored.geometry.transform or stored.noise == "speckle" or _starts_as_export(stored)
    if not (from_orbit and (names := _repeating_bands(stored))):
        return stored
    part, turn = Part.of(name, replace(stored, axes="tyx", noise="speckle"), reading), len(names)
    frames = [Frame(part, (t, 0, 0), channel=names[t % turn]) for t in range(stored.shape[0])]
    return join(frames, reading).noting(_doubt(names, len(frames) // turn))


def with_band_names(parts: Sequence[Part]) -> tuple[Sequence[Part], list[str]]:
    """With a warning, if each is one date in two or three such bands."""
    first = parts[0].stored
    layouts = {(part.layout.axes, part.stored.shape[0]) for part in parts}
    named = any(polarisations(first.labels + first.channels))
    if named or layouts not in ({("cyx", 2)}, {("cyx", 3)}):
        return parts, []
    if not (names := _repeating_bands(first, len(parts))):
        return parts, []
    own = (replace(part.stored, channels=names, noise="speckle") for part in parts)
    return [replace(p, stored=s) for p, s in zip(parts, own, strict=True)], [_doubt(names, 1)]


def _starts_as_export(stored: Stored) -> bool:
    """Whether its first three bands are two in dB and an angle."""
    if stored.dtype.kind != "f" or stored.shape[0] % 3 or stored.column_major:
        return False
    pixels = [_valid(band) for band in _middle(stored, slice(3))]
    in_db = sum(band.size > 0 and np.median(band) < 0 for band in pixels)
    return in_db == 2 and any(map(_is_angle, pixels))


def _repeating_bands(stored: Stored, files: int = 1) -> tuple[str, ...]:
    """The names of one date's bands, if they are two polarisations, and maybe their ratio or the
    angle of incidence. Unless they are known to be SAR, their values must show that."""
    if stored.dtype.kind == "c" or stored.shape[0] < 2:
        return ()
    bands = _middle(stored, slice(None))
    for turn in (turn for turn in (3, 2) if len(bands) % turn == 0):
        dates = bands.reshape(-1, turn, *bands.shape[1:])
        whole = [date for date in dates if all(_valid(band).size for band in date)]
        if not whole or len(kinds := {_side_bands(date) for date in whole}) > 1:
            continue
        sides = kinds.pop()
        echoes = [
            [_valid(b) for b, side in zip(date, sides, strict=True) if not side] for date in whole
        ]
        if sides.count("") != 2 or not all(np.ptp(band) for band in echoes[0]):
            continue
        levels = np.array([[np.median(band) for band in date] for date in echoes])
        like_sar = stored.noise == "speckle" or (levels < 0).all() or _is_grainy(echoes[0][0])
        sure = any(sides) or (like_sar and files * len(dates) > 1 + (files == 1))
        if sure and (names := _polarisations(levels)):
            return tuple(side or names.pop(0) for side in sides)
    return ()


def _middle(stored: Stored, bands: slice) -> np.ndarray:
    window = middle_window((stored.shape[1], stored.shape[2]), 64)
    return np.asarray(stored.fetch((bands, *window)), float)


def _valid(band: np.ndarray) -> np.ndarray:
    return band[~unfilled(band) & np.isfinite(band)]


def _side_bands(date: np.ndarray) -> tuple[str, ...]:
    """The name of each band of one date, or "" for an echo."""
    if len(date) == 3:
        one, other, last = date[:, ~unfilled(date).any(axis=0)]
        ratios = (one - other, other - one, one / other, other / one)
        if last.size and any(np.allclose(last, ratio, 1e-3, 1e-3) for ratio in ratios):
            return "", "", RATIO
    return tuple(ANGLE * _is_angle(_valid(band)) for band in date)


def _is_grainy(pixels: np.ndarray) -> bool:
    """As calibrated backscatter is."""
    level = np.median(pixels)
    return bool(0 < level < 1 and np.median(np.abs(np.diff(pixels))) > GRAIN * level)


def _doubt(names: tuple[str, ...], dates: int) -> str:
    turns = f", for each of {dates} dates. If all are dates, set axes=tyx" if dates > 1 else ""
    return warning(
        f"Its bands have no names. By their values they are {', '.join(names)}{turns}. "
        "Set channel to take one alone."
    )


def _is_angle(pixels: np.ndarray) -> bool:
    """It is smooth, unlike speckle."""
    if pixels.size < 2 or not INCIDENCE[0] < pixels.min() <= pixels.max() < INCIDENCE[1]:
        return False
    return bool(np.median(np.abs(np.diff(pixels))) < 0.5)


def _polarisations(levels: np.ndarray) -> list[str]:
    """Of (dates, 2) levels, if one is always as much dimmer as a cross-polarised echo is."""
    decibels = levels if (levels <= 0).any() else 10 * np.log10(levels)
    lead = decibels[:, 0] - decibels[:, 1]
    least = CROSS_POLAR_LOSS[0] / (1 if (levels <= 0).any() else 2)  # they may be amplitudes
    for sign, names in ((1, [BRIGHTER, DIMMER]), (-1, [DIMMER, BRIGHTER])):
        if ((least < sign * lead) & (sign * lead < CROSS_POLAR_LOSS[1])).all():
            return names
    return []
