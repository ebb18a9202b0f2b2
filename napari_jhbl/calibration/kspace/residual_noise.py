"""The noise level of complex k-space, from the residual of a least-squares fit.

Moving texture passes for noise in `kspace_noise.py`. Here it is fitted away, however fine it is.
Errors in the maps can only raise the estimate.
"""

import numpy as np
from scipy import fft

from napari_jhbl.calibration.kspace.polynomial_maps import open_phase
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.sampling.gram import Gram
from napari_jhbl.sampling.spectrum import PLANE, power, uncentre

MOST_SAMPLES = 2**17  # but at least one frame
STEPS_PER_ROUND, MOST_STEPS = 8, 96
SETTLED = 0.99  # a round that leaves this share of the estimate is the last
OUTER = 0.2  # cycles per pixel, beyond which errors in the maps leave little
FEWEST_FREE_SAMPLES = 400


def misfit_noise(kspace: np.ndarray, mask: np.ndarray, maps: np.ndarray) -> Steps[float]:
    """σ of centred (frames, coils, H, W) k-space. Infinite if the images can explain nearly all."""
    frames = max(1, MOST_SAMPLES // kspace[0].size)
    kspace, measured = uncentre(kspace[:frames]), fft.ifftshift(mask[:frames, None], PLANE)
    if len(maps) == 1:
        maps = open_phase(kspace, measured)
    # Noise of unit power goes through the same steps, to show how much of it they leave.
    kspace = np.array([kspace, np.zeros_like(kspace)])
    where = np.broadcast_to(measured, kspace.shape[1:])
    parts = np.random.default_rng(0).standard_normal(2 * np.count_nonzero(where), np.float32)
    kspace[1][where] = (parts * 0.5**0.5).view(np.complex64)
    combined = (fft.ifft2(kspace, norm="ortho") * maps.conj()).real.sum(axis=2)
    target = combined.reshape(1, -1, *maps.shape[1:])
    gram = Gram(np.concatenate([measured[:, 0]] * 2), maps)
    sigma, images, previous = np.inf, target, np.zeros_like(target)
    for step in range(1 if measured.all() else MOST_STEPS + 1):
        if step:  # of accelerated least squares, which is linear in the data
            images, previous = images + step / (step + 3) * (images - previous), images
            gram.pull(images, target)
        if step % STEPS_PER_ROUND == 0:
            yield Progress("Noise level", step / MOST_STEPS)
            model = fft.fft2(images.reshape(2, -1, 1, *maps.shape[1:]) * maps, norm="ortho")
            earlier, sigma = sigma, min(sigma, _outer_level(kspace - model * measured))
            if sigma >= SETTLED * earlier:
                break
    return sigma


def _outer_level(residuals: np.ndarray) -> float:
    """The data's residual against the probe's, in the outer rows or the outer columns."""
    left, levels = power(residuals).sum(axis=(1, 2)), []
    for profiles in (left.sum(axis=1), left.sum(axis=2)):
        misfit, free = profiles[:, np.abs(fft.fftfreq(profiles.shape[1])) > OUTER].sum(axis=1)
        if free > FEWEST_FREE_SAMPLES:
            levels.append(float(np.sqrt(misfit / free)))
    return min(levels, default=np.inf)
