"""Recognises polarisations among bands that have no names, as Earth Engine's exports have them."""

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.reading.names.polarisations import BRIGHTER, DIMMER

ANGLE = "angle"
INCIDENCE = (15, 60)  # degrees
CROSS_POLAR_LOSS = (3, 15)  # dB


def repeating_bands(bands: np.ndarray, sar: bool, files: int = 1) -> tuple[str, ...]:
    """The names of one date's bands, if (bands, H, W) repeat two polarisations, and maybe the angle
    of incidence. Unless they are known to be `sar`, it takes the angle or dB to show that.
    The bands may be those of the first of several `files`."""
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


def doubt(names: tuple[str, ...], dates: int) -> str:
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
