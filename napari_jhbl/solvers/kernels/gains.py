"""One iteration of Algorithm 3 or 4, on each pixel's sums over the frames."""

import numpy as np

from napari_jhbl.solvers.kernels import kernel

ONE, TWO = np.float32(1), np.float32(2)


@kernel
def refine_gains(
    sums: np.ndarray,
    gain: np.ndarray,
    precision: np.ndarray,
    noise_precision: float,
    frames: int,
    change_limit: float,
    rate: float,
    with_variance: bool,
) -> tuple[float, float, float]:
    """Update s, β and the gain μ/y. Returns β, the largest q and the relative step of μ.

    `sums` holds Σy², max y² and the variance of y. Where q ≥ `change_limit`, s follows the frame
    with the largest jump. Algorithm 3 adds the posterior variance Λ to the second moments.
    """
    total, largest, spread = sums[0], sums[1], sums[2]
    beta, limit, floor = np.float32(noise_precision), np.float32(change_limit), np.float32(2 * rate)
    count = np.float32(frames)
    misfit = 0.0
    if with_variance:
        for i in range(len(gain)):
            square, variance = gain[i] * gain[i], ONE / (beta + precision[i])
            moment = largest[i] if square * spread[i] >= limit else total[i] / count
            precision[i] = TWO / (square * moment + variance + floor)
            misfit += (ONE - gain[i]) ** 2 * total[i] + count * variance
    else:
        for i in range(len(gain)):
            square, peak, energy = gain[i] * gain[i], largest[i], total[i]
            shared = (count + TWO) / (square * energy + floor)
            # Never tighter than the shared rule, or a pixel at the limit would flip for ever.
            relaxed = min(shared, TWO / (square * peak + floor))
            precision[i] = relaxed if square * spread[i] >= limit else shared
            misfit += (ONE - gain[i]) ** 2 * energy
    beta = np.float32((frames * len(gain) + 2) / (misfit + 2 * rate))
    step = norm = np.float32(1e-30)
    for i in range(len(gain)):
        new = beta / (beta + precision[i])
        step += (new - gain[i]) ** 2 * total[i]
        norm += new * new * total[i]
        gain[i] = new
    return float(beta), _largest_change(gain, spread), float(np.sqrt(step / (norm + 1e-20)))


@kernel
def _largest_change(gain: np.ndarray, spread: np.ndarray) -> float:
    # Positive floats are ordered as their bits, and a maximum of integers vectorises.
    largest = np.int32(0)
    for i in range(len(gain)):
        largest = max(largest, np.float32(gain[i] * gain[i] * spread[i]).view(np.int32))
    return float(np.int32(largest).view(np.float32))
