"""Recognises polarisations among bands that have no names, as Earth Engine's exports have them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.frames.table import join
from napari_jhbl.reading.meaning.axes import UNNAMED, middle_window
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.names.polarisations import BRIGHTER, DIMMER, polarisations

ANGLE = "angle"
INCIDENCE = (15, 60)  # degrees
CROSS_POLAR_LOSS = (3, 15)  # dB


def by_turns(name: str, stored: Stored, reading: Reading) -> Stored:
    """As dates of several channels, if its bands repeat those. Any other stack as it is."""
    from_orbit = stored.geometry.transform or stored.noise == "speckle"
    unnamed = stored.axes == UNNAMED + "yx" and not stored.geometry.channel
    if not (from_orbit and unnamed and (names := _repeating_bands(stored))):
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


def _repeating_bands(stored: Stored, files: int = 1) -> tuple[str, ...]:
    """The names of one date's bands, if they are two polarisations and maybe the angle of
    incidence. Unless they are known to be SAR, it takes the angle or dB to show that."""
    if stored.dtype.kind == "c" or stored.shape[0] < 2:
        return ()
    window = middle_window((stored.shape[1], stored.shape[2]), 64)
    bands, sar = np.asarray(stored.fetch((slice(None), *window))), stored.noise == "speckle"
    pixels = [band[np.isfinite(band) & (band != 0)] for band in bands.astype(float)]
    if not any(band.size for band in pixels):
        return ()
    levels = np.array([np.median(band) if band.size else np.nan for band in pixels])
    angles = np.array([_is_angle(band) for band in pixels])
    for turn in (turn for turn in (3, 2) if len(bands) % turn == 0):
        dates, flat = levels.reshape(-1, turn), angles.reshape(-1, turn)
        whole = np.isfinite(dates).all(axis=1)
        is_angle = flat[whole].all(axis=0)
        if not whole.any() or turn - is_angle.sum() != 2:
            continue
        echoes = dates[whole][:, ~is_angle]
        repeated = files > 1 or len(dates) > 2
        sure = is_angle.any() or (repeated and (sar or (echoes < 0).all()))
        if sure and (names := _polarisations(echoes)):
            return tuple(ANGLE if angle else names.pop(0) for angle in is_angle)
    return ()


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
