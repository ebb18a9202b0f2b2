"""One iteration of Algorithm 3 or 4, on each pixel's sums over the frames."""

import numpy as np

from napari_jhbl.runtime.compiled import kernel
from napari_jhbl.runtime.kernel_types import (
    Floats1D,
    Floats2D,
    Indices1D,
)

ONE, TWO = np.float32(1), np.float32(2)
# The rows of the state: Σy², max y² and the variance of y over the frames, then μ/y and s.
TOTAL, LARGEST, SPREAD, GAIN, PRECISION = range(5)


@kernel
def refine_gains(
    state: Floats2D,
    noise: tuple[float, float, int, float],
    frames: int,
    change_limit: float,
    rate: float,
    with_variance: bool,
) -> tuple[float, float]:
    """Update s, β and the gain μ/y. Returns β and the relative step of μ.

    `noise` is β, its bound, the number of data, and the misfit of those not in `state`. Where
    q ≥ `change_limit`, s follows the frame with the largest jump. Algorithm 3 adds the posterior
    variance Λ to the second moments.
    """
    total, largest, spread = state[TOTAL], state[LARGEST], state[SPREAD]
    gain, precision = state[GAIN], state[PRECISION]
    noise_precision, most, data_count, misfit = noise
    beta, limit, floor = np.float32(noise_precision), np.float32(change_limit), np.float32(2 * rate)
    count = np.float32(frames)
    if with_variance:
        for i in range(len(gain)):
            square, variance = gain[i] * gain[i], ONE / (beta + precision[i])
            moment = largest[i] if square * spread[i] >= limit else total[i] / count
            precision[i] = TWO / (square * moment + variance + floor)
            misfit += (ONE - gain[i]) ** 2 * total[i] + count * variance
    else:
        missed, per_frame = np.float32(0), ONE / (count + TWO)
        for i in range(len(gain)):
            square, peak, energy = gain[i] * gain[i], largest[i], total[i]
            shared = (square * energy + floor) * per_frame
            # Never tighter than the shared rule, or a pixel at the limit would flip for ever.
            relaxed = max(shared, (square * peak + floor) / TWO)
            precision[i] = ONE / (relaxed if square * spread[i] >= limit else shared)
            missed += (ONE - gain[i]) * (ONE - gain[i]) * energy
        misfit += float(missed)
    beta = np.float32(min((data_count + 2) / (misfit + 2 * rate), most))
    step = norm = np.float32(1e-30)
    for i in range(len(gain)):
        new = beta / (beta + precision[i])
        step += (new - gain[i]) ** 2 * total[i]
        norm += new * new * total[i]
        gain[i] = new
    return float(beta), float(np.sqrt(step / (norm + 1e-20)))


@kernel
def rest_empty(
    state: Floats2D,
    pixels: Indices1D,
    limits: tuple[float, float],
    rule: tuple[float, float, float],
    precision: Floats1D,
) -> tuple[int, float]:
    """Move the columns of `state` and the `pixels` that still hold a jump to the front.

    `limits` bound the gain and Σμ² of the others, whose `precision` becomes a/(b·Σy² + c) by the
    `rule`. Returns how many are kept, and Σy² over the others.
    """
    kept, energy = 0, 0.0
    for i in range(len(pixels)):
        gain, total = state[GAIN, i], state[TOTAL, i]
        if gain < limits[0] and gain * gain * total < limits[1]:
            precision[pixels[i]] = rule[0] / (rule[1] * total + rule[2])
            energy += total
        else:
            for row in range(PRECISION + 1):
                state[row, kept] = state[row, i]
            pixels[kept] = pixels[i]
            kept += 1
    return kept, energy


@kernel
def largest_change(gain: Floats1D, spread: Floats1D) -> float:
    # Positive floats are ordered as their bits, and a maximum of integers vectorises.
    largest = np.int32(0)
    for i in range(len(gain)):
        largest = max(largest, np.float32(gain[i] * gain[i] * spread[i]).view(np.int32))
    return float(np.int32(largest).view(np.float32))
