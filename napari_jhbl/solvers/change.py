"""Where change is real. Every map here lies between two frames: (frames − 1, H, W)."""

import numpy as np
from scipy import ndimage

from napari_jhbl.sampling.spectrum import Spectrum
from napari_jhbl.solvers.kernels.variation import blur

POOLING = 1.5  # pixels
SIGNIFICANCE = 3.5  # standard deviations
SIDE_LOBE = 0.25  # the ringing of a change under a missing band, as a share of its height

PIXEL_CHANGE, POOLED_CHANGE = 1.0, 0.9  # in noise levels

RATIO_POOLING = 0.9  # pixels
RATIO_BINS, LARGEST_RATIO = 4096, 8.0
RATIO_FLOOR = 0.55  # in noise levels
SMALLEST_RATIO = 0.01
CORE, CORE_REACH = 1.4, 16  # times the threshold; pixels, bounded so that tiles agree


def shared_band_change(spectrum: Spectrum, noise: float) -> np.ndarray:
    """Tests the frequencies that both frames measured. If nothing moved, they differ by noise."""
    shared = (spectrum.weight[1:] * spectrum.weight[:-1]) > 0
    squared_angle = spectrum.angles(1) ** 2 + spectrum.angles(2) ** 2
    blur = np.exp(-0.5 * POOLING**2 * squared_angle).astype(np.float32) * shared
    difference = np.abs(spectrum.images(blur * np.diff(spectrum.samples(), axis=0)))
    variance = 1 / np.maximum(spectrum.weight, 0.5)
    spread = noise * np.sqrt(spectrum.mean(blur**2 * (variance[1:] + variance[:-1])))
    threshold = np.maximum(
        SIGNIFICANCE * spread, SIDE_LOBE * difference.max(axis=(1, 2), initial=0)
    )
    return difference > threshold[:, None, None]


def image_change(difference: np.ndarray, noise: float) -> np.ndarray:
    """Tests the difference of denoised frames, at a pixel and around it."""
    pooled = difference.copy()
    for frame in pooled:
        blur(frame)
    return (np.abs(difference) > PIXEL_CHANGE * noise) & (np.abs(pooled) > POOLED_CHANGE * noise)


def ratio_evidence(logs: np.ndarray) -> np.ndarray:
    """The size of the log ratio of local mean amplitudes, from despeckled log images.

    Amplitudes are averaged, not logs, since a mixed pixel's echo is the sum of its parts'.
    """
    means = ndimage.gaussian_filter(np.exp(logs), (0, RATIO_POOLING, RATIO_POOLING))
    return np.abs(np.diff(np.log(means), axis=0))


def ratio_histogram(evidence: np.ndarray) -> np.ndarray:
    """Counts on fixed bins, so that those of several tiles add up."""
    return np.histogram(evidence, RATIO_BINS, (0, LARGEST_RATIO))[0]


def ratio_threshold(histogram: np.ndarray, noise: float) -> float:
    """Otsu's split between still and changed, unless that lies within the noise."""
    from skimage.filters import threshold_otsu

    centres = (np.arange(RATIO_BINS) + 0.5) * LARGEST_RATIO / RATIO_BINS
    split = threshold_otsu(hist=(histogram, centres)) if np.count_nonzero(histogram) > 1 else 0
    return max(float(split), RATIO_FLOOR * noise, SMALLEST_RATIO)


def ratio_change(evidence: np.ndarray, threshold: float) -> np.ndarray:
    """The regions above the threshold that have a clearly higher core within reach."""
    above, core = evidence > threshold, evidence > CORE * threshold
    within_frame = np.zeros((3, 3, 3), bool)
    within_frame[1] = ndimage.generate_binary_structure(2, 1)
    return ndimage.binary_dilation(core, within_frame, iterations=CORE_REACH, mask=above)
