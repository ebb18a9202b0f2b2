"""Tells speckle from other noise, and amplitudes from intensities and decibels.

Speckle is strong in every part of a scene, and grows in step with the brightness. A scanner's noise
does not grow, shot noise grows as the root, and texture is coarser and comes in patches.
"""

from collections.abc import Callable

import numpy as np

from napari_jhbl.calibration.speckle.block_statistics import COARSE, FINE, Grain, grains

WEAKEST, WEAKEST_WHITE = 0.06, 0.09  # of the brightest ground: the speckle of 70 and 30 looks
# Over a camera's offset, faint shot noise grows in step too. It comes in whole numbers, and is
# weaker than the speckle of 7 looks.
WEAKEST_WHOLE = 0.18
EVEN = 0.58  # the calmest tenth of the blocks has at least this share of the typical noise
TEXTURE, BLURRED = 1.85, 0.25  # spectra: coarse over middle, and that times fine over middle
WHITE = 0.9  # fine over middle
# Powers of the brightness by which the noise grows. Radar images are resampled, so correlated,
# and often have a noise floor or a stretch. White noise must beat shot noise's 0.5 clearly.
GROWTH, WHITE_GROWTH = 0.3, 0.8
FLAT = 1.5  # the brightest over the dark ground, below which growth cannot be measured
STRETCHED = 0.13  # the noise in an 8-bit picture's highlights that only speckle explains

DECIBEL_NOISE, DECIBEL_LEVELS = (0.7, 7.5), (-70, 120)  # from 40 looks to one in a town
DECIBEL_SHARE = 0.05  # more negative pixels than this are dB; a few come from noise removal
# The spread of the log: more is no amplitude, and less would be an intensity of over 30 looks.
AMPLITUDE_SPREAD, INTENSITY_SPREAD = 0.8, 0.18
# The log's skewness over its spread, which is near −1.7 for amplitudes and −0.85 for intensities.
AMPLITUDE_SKEW, UNEVEN_SKEW = -1.15, -2.4
BACKSCATTER = 0.25  # calibrated intensities are mostly lower, and their amplitudes higher


def looks_speckled(images: np.ndarray) -> bool:
    """Whether real (frames, H, W) images are speckled, in any of the three kinds of values."""
    return _mostly(grains(images), lambda grain: _is_decibels(grain) or _is_multiplied(grain))


def kind_of_values(images: np.ndarray) -> str:
    """What real images hold, given that they are speckled: "amplitude", "intensity" or "db"."""
    found = grains(images)
    if has_negatives(images) or _mostly(found, _is_positive_decibels):
        return "db"
    return "intensity" if _mostly(found, _is_intensity) else "amplitude"


def has_negatives(images: np.ndarray) -> bool:
    sample = images[..., :: 1 + images.size // 2**20]
    return bool(np.sum(sample < 0) > DECIBEL_SHARE * np.isfinite(sample).sum())


def _mostly(found: list[Grain], test: Callable[[Grain], bool]) -> bool:
    return 2 * sum(map(test, found)) > len(found)


def _is_multiplied(grain: Grain) -> bool:
    count = len(grain.level)
    dark, bright = slice(count // 20, count // 3), slice(-max(8, count // 25), None)
    if has_negatives(grain.blocks) or grain.level[dark].min() <= 0:
        return False
    white = _is_white(grain)
    strength = grain.white_strength if white else grain.strength
    contrast = strength / np.maximum(grain.level, grain.level[dark].min())
    low, high = (np.median(contrast[part]) for part in (dark, bright))
    span = np.median(grain.level[bright]) / np.median(grain.level[dark])
    growth = 1 + np.log(high / low) / np.log(span) if span > FLAT else None
    if white:
        in_step = grain.skew > 0.5 * high if growth is None else growth > WHITE_GROWTH
        weakest = WEAKEST_WHOLE if (grain.blocks % 1 == 0).all() else WEAKEST_WHITE
        strong = high > weakest and low > 0.75 * high
        return bool(in_step and strong and _is_even(contrast) and not _is_counted(grain))
    grows, steady = growth is None or growth > GROWTH, high > 0.5 * low
    picture = _is_picture(grain)
    fits = (grows and (steady or picture)) or (picture and high > STRETCHED)
    return bool(fits and high > WEAKEST and _is_even(contrast) and _is_fine(grain, bright))


def _is_white(grain: Grain) -> bool:
    return grain.fall(FINE) > WHITE


def _is_even(strength: np.ndarray) -> bool:
    """Whether the noise is alike wherever the brightness is."""
    parts = np.array_split(strength, max(1, min(8, len(strength) // 12)))
    return bool(np.quantile(np.concatenate([x / np.median(x) for x in parts]), 0.1) > EVEN)


def _is_fine(grain: Grain, bright: slice) -> bool:
    """Whether the detail is no texture, even where it is bright."""
    coarse = max(grain.fall(COARSE), 0.7 * grain.fall(COARSE, bright))
    # Smoothed speckle is coarse too, but ends in a cliff where texture trails off.
    return coarse < TEXTURE or (len(grain.blocks) > 1 and coarse * grain.fall(FINE) < BLURRED)


def _is_counted(grain: Grain) -> bool:
    """Whether the values are multiples of a step, with the variance of so many photons."""
    step = np.median(np.diff(np.unique(grain.blocks)))
    return bool(0.7 < np.median(grain.strength**2 / grain.level) / step < 1.4)


def _is_picture(grain: Grain) -> bool:
    """Whether a frame holds 8-bit values, whatever their type and scale."""
    levels = (np.unique(frame) for frame in grain.blocks)
    return any(np.ptp(values) < 255.5 * np.diff(values).min() for values in levels)


def _may_be_decibels(grain: Grain) -> bool:
    """In decibels, speckle is equally strong everywhere, and its looks fix how strong."""
    dark, _, bright = map(np.median, np.array_split(grain.strength, 3))
    return bool(
        DECIBEL_NOISE[0] < grain.spread < DECIBEL_NOISE[1]
        and DECIBEL_LEVELS[0] < grain.level[len(grain.level) // 2] < DECIBEL_LEVELS[1]
        and 0.6 < bright / dark < 1.7
        and _is_even(grain.strength)
        and _is_fine(grain, slice(None))
    )


def _is_decibels(grain: Grain) -> bool:
    """Backscatter is mostly below 0 dB. Failing that, or if white, it must show its dark tail."""
    if not _may_be_decibels(grain):
        return False
    calibrated = np.quantile(grain.level, 0.9) < 0 and not _is_white(grain)
    chance = 1 / np.sqrt(len(grain.level))
    return bool(calibrated or grain.skew < -max(0.08 * grain.spread, chance))


def _is_positive_decibels(grain: Grain) -> bool:
    return _is_decibels(grain) or (_may_be_decibels(grain) and _is_too_calm(grain))


def _is_too_calm(grain: Grain) -> bool:
    return grain.spread < WEAKEST * np.median(grain.level) and not _is_picture(grain)


def _is_intensity(grain: Grain) -> bool:
    logs = grain.in_logs()
    if _is_picture(grain):
        return False
    if not INTENSITY_SPREAD < logs.spread < AMPLITUDE_SPREAD:
        return logs.spread > INTENSITY_SPREAD
    if len(grain.blocks) > 1:
        if logs.skew > AMPLITUDE_SKEW * logs.spread:
            return True
        if _is_white(grain) and logs.skew > UNEVEN_SKEW * logs.spread:
            return False
    # Dates that share speckle or differ in looks are more skewed. One frame is less, by texture.
    logs = logs.noisiest()
    return logs.skew > AMPLITUDE_SKEW * logs.spread and np.median(grain.level).item() < BACKSCATTER
