"""How strong the speckle is: at each spatial frequency, and at each date."""

import numpy as np
from scipy import fft

from napari_jhbl.calibration.images.noise_level import BLOCK, block_spectrum, textured_blocks
from napari_jhbl.calibration.speckle.gain import local_mean
from napari_jhbl.calibration.speckle.log_amplitude import FLOOR
from napari_jhbl.model.progress import Progress, Steps

DARK = 0.5  # below this share of the mean, the floor damps the speckle
LEAST_SHARE = 0.03  # of a pair's speckle, that one of its dates has
ORDER = np.add.outer(np.arange(BLOCK), np.arange(BLOCK))


def speckle_of(logs: np.ndarray) -> Steps[tuple[np.ndarray, np.ndarray]]:
    """The speckle's standard deviation over the local mean in each DCT coefficient of a block, and
    each date's multiple of that. Speckle is correlated, so stronger at low frequencies."""
    contrasts = np.exp(logs)
    variances = np.full((2, len(logs)), np.nan)  # as seen with the next date, and with the last
    for j, frame in enumerate(contrasts):
        yield Progress("Learning the speckle", j / len(logs))
        mean = local_mean(frame, 15)
        frame /= np.where(mean > DARK + FLOOR, mean, np.nan)
        if j:
            variances[0, j - 1], variances[1, j] = _variances(contrasts[j - 1 : j + 1])
    blocks, differences, _ = textured_blocks(contrasts)
    source = differences if len(differences) else blocks
    if not len(source):
        source = textured_blocks(logs)[0]
    spectrum = block_spectrum(source) if len(source) else np.zeros((BLOCK, BLOCK))
    return spectrum, _strength_by_date(variances)


def _strength_by_date(variances: np.ndarray) -> np.ndarray:
    if np.isnan(variances).all():
        return np.ones(variances.shape[1])
    typical = np.nanmedian(variances[0, :-1] + variances[1, 1:]) / 2
    variances[:, np.isnan(variances).all(axis=0)] = typical
    return np.sqrt(np.nanmean(variances, axis=0) / typical)


def _variances(pair: np.ndarray) -> tuple[float, float]:
    """The difference of two dates holds both speckles. The sum tells whose is the stronger."""
    _, differences, sums = textured_blocks(pair)
    if len(differences) < 4 or differences.shape[1:] != ORDER.shape:
        return np.nan, np.nan
    differences, sums = (
        fft.dctn(blocks, axes=(1, 2), norm="ortho")[:, (ORDER >= 2) & (ORDER <= 8)]
        for blocks in (differences, sums)
    )
    mean = np.square(differences).mean(axis=1) + 1e-20
    later = 0.5 + 0.5 * np.median((differences * sums).mean(axis=1) / mean)
    later = np.clip(later, LEAST_SHARE, 1 - LEAST_SHARE)
    both = 2 * float(np.median(mean))
    return both * (1 - later), both * later
