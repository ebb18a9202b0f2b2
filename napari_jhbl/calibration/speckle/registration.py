"""Finds how far each speckled frame lies from the first, and moves it there."""

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.calibration.images.scene_sample import WINDOW
from napari_jhbl.calibration.speckle.gain import local_mean
from napari_jhbl.model.progress import Progress, Steps

FARTHEST = 32  # pixels
SMALLEST_SIDE = 24
SLIGHT, WHOLE = 0.5, 0.08  # pixels: no shift at all, and no fraction worth resampling for
BACKGROUND, SMOOTHING = 9, 0.7  # pixels: the band of detail that is matched
OBJECT = 0.45  # of each side: what fits in there may be a moving object
MATCHES, IMPROVES, WORSENS = 5.5, 3.5, -1.0  # standard errors
LOBES = 3


def find_shifts(logs: np.ndarray) -> Steps[np.ndarray]:
    """(frames, 2): the rows and columns by which to move each frame of log amplitudes."""
    shifts = np.zeros((len(logs), 2))
    if len(logs) < 2 or min(logs.shape[1:]) < SMALLEST_SIDE:
        return shifts
    ground = _detail(logs[0])  # sums the frames so far, and so loses its speckle
    for j, shift in enumerate(shifts[1:], start=1):
        yield Progress("Aligning the dates", j / len(logs))
        detail = _detail(logs[j])
        best = _best_match(_evened(ground), _evened(detail))
        if np.hypot(*best) > SLIGHT and _is_shifted(ground, detail, best):
            shift[:] = np.where(np.abs(best - best.round()) < WHOLE, best.round() + 0, best)
        ground += np.nan_to_num(moved(detail, shift))
    return shifts


def moved(image: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """By Lanczos interpolation. No-data moves along, and comes in from outside."""
    if not shift.any():
        return image
    missing = np.isnan(image)
    if missing.any():
        image = np.where(missing, np.nan_to_num(local_mean(image, 2 * LOBES + 1)), image)
    whole = shift.round()
    for axis, fraction in enumerate(shift - whole):
        if fraction:
            image = ndimage.correlate1d(image, _lanczos(fraction), axis, mode="mirror")
    return ndimage.shift(np.where(missing, np.nan, image), whole, order=0, cval=np.nan)


def reach(shifts: np.ndarray) -> int:
    """How many pixels away `moved` takes values from."""
    return int(np.abs(shifts).max()) + 2 * LOBES + 1 if shifts.any() else 0


def _lanczos(fraction: float) -> np.ndarray:
    distance = np.arange(-LOBES, LOBES + 1) + fraction
    weights = np.sinc(distance) * np.sinc(distance / LOBES) * (np.abs(distance) < LOBES)
    return weights / weights.sum()


def _detail(log: np.ndarray) -> np.ndarray:
    """Clipped, so that a bright object counts for no more than its area."""
    detail = np.nan_to_num(log - local_mean(log, BACKGROUND))
    for axis, length in enumerate(detail.shape):
        if length % WINDOW == 0:  # a mosaic's seams stay where they are in all frames
            from_seam = (np.arange(length) + BACKGROUND // 2) % WINDOW
            detail.swapaxes(0, axis)[from_seam < BACKGROUND - 1] = 0
    detail = ndimage.gaussian_filter(detail, SMOOTHING)
    limit = 2.5 * detail.std()
    return detail.clip(-limit, limit)


def _evened(detail: np.ndarray) -> np.ndarray:
    """All parts of the scene get the same say, so that one landmark does not set the shift."""
    energy = _energy(detail)
    return detail / np.sqrt(np.maximum(energy, 0.1 * energy.mean()) + 1e-20)


def _energy(detail: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter(detail**2, 2 * BACKGROUND + 1)


def _best_match(ground: np.ndarray, detail: np.ndarray) -> np.ndarray:
    """The peak of the cross-correlation: on the grid, then on ever finer ones around it."""
    farthest = min(FARTHEST, min(ground.shape) // 4)
    shape = [fft.next_fast_len(length + farthest, real=True) for length in ground.shape]
    product = fft.rfft2(ground, shape) * fft.rfft2(detail, shape).conj()
    product[:, 1:] *= 2  # for the half of the spectrum that is left out
    best = np.zeros(2)
    for step, count in ((1, farthest), (0.1, 7), (0.01, 7)):
        rows, columns = best[:, None] + step * np.arange(-count, count + 1)
        down = np.exp(2j * np.pi * np.outer(rows, fft.fftfreq(shape[0])))
        across = np.exp(2j * np.pi * np.outer(fft.rfftfreq(shape[1]), columns))
        match = (down.astype(product.dtype) @ product @ across.astype(product.dtype)).real
        row, column = np.unravel_index(match.argmax(), match.shape)
        best = np.array([rows[row], columns[column]])
    return best


def _is_shifted(ground: np.ndarray, detail: np.ndarray, shift: np.ndarray) -> bool:
    """Whether the frames match, and better than unmoved even without the part that gains most."""
    there = moved(detail, shift)
    # Within a pixel, the blur of resampling outweighs the gain. The opposite shift blurs alike.
    rival = detail if np.hypot(*shift) > 1 else moved(detail, -shift)
    there, better = np.nan_to_num(there), np.nan_to_num(there - rival)
    if _agreement(ground, there) < MATCHES:
        return False
    better[part := _busiest_part(ground * better)] = 0
    rest = ground.copy()
    rest[part] = 0
    # Where landmarks are few, the blank ground between them would drown them in speckle.
    energy = _energy(ground) + _energy(there)
    landmarks = rest * np.maximum(energy - np.median(energy), 0)
    overall = _agreement(rest, better)
    return overall > IMPROVES or (overall > WORSENS and _agreement(landmarks, better) > IMPROVES)


def _busiest_part(values: np.ndarray) -> tuple[slice, ...]:
    sides = [round(OBJECT * length) for length in values.shape]
    means = ndimage.uniform_filter(values, sides, mode="constant")
    corner = np.unravel_index(means.argmax(), means.shape) - np.array(sides) // 2
    return tuple(slice(max(at, 0), at + side) for at, side in zip(corner, sides, strict=True))


def _agreement(first: np.ndarray, second: np.ndarray) -> float:
    """Their product, in standard errors of what unrelated images with these spectra would give."""
    chance = np.linalg.norm(fft.fft2(first, norm="forward") * fft.fft2(second))
    return float(np.vdot(first, second) / (chance + 1e-30))
