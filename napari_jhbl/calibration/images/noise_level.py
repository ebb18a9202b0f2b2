"""Noise levels from images alone.

Each estimate looks where the signal is weakest: in fine detail, and in what does not change from
one frame to the next. Signal can only raise an estimate, so the lowest one is taken.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

MAD_TO_STD = 1.4826
BLOCK = 8
MOST_BLOCKS = 8192
QUIET_SHARE = 0.25
BANDS = ((2, 3), (5, 7), (11, 14))  # low, middle and top, by the sum of the two DCT indices


def image_noise(images: np.ndarray) -> float:
    """The standard deviation of white noise in real (frames, H, W) images. NaN is passed over.

    Blocks are chosen for their weak coarse detail, and the noise is read from their fine detail,
    which is independent of that choice (Ponomarenko et al., 2007).
    """
    estimates = []
    for blocks in textured_blocks(images)[:2]:
        if len(blocks):
            rows, columns = (np.arange(n) / n for n in blocks.shape[1:])
            fineness = np.add.outer(rows, columns)
            fine = fineness > np.median(fineness)
            energy = fft.dctn(blocks, axes=(1, 2), norm="ortho") ** 2
            coarse = energy[:, ~fine & (fineness > 0)].sum(axis=1)
            quiet = energy[np.argsort(coarse)[: max(16, round(QUIET_SHARE * len(blocks)))]]
            estimates.append(float(MAD_TO_STD * np.sqrt(np.median(quiet[:, fine]))))
    return min(estimates, default=0.0)


def filtered_noise(images: np.ndarray) -> np.ndarray | None:
    """The `block_spectrum` of noise that was low-pass filtered, as a scanner's is. Else None.

    Such noise falls off at the highest frequencies. So does moving texture, but that also keeps
    rising towards the lowest, and is stronger where the image is busier.
    """
    _, differences, sums = textured_blocks(images)
    if len(differences) < 96 or differences.shape[1:] != (BLOCK, BLOCK):
        return None
    # The sum of two frames is independent of their noise's difference, so may choose the blocks.
    quiet, busier, _ = np.array_split(differences[np.argsort(sums.var(axis=(1, 2)))], 3)
    spectrum = block_spectrum(quiet)
    order = np.add.outer(*map(np.arange, spectrum.shape))
    low, middle, top = (spectrum[(order >= a) & (order <= b)].mean() for a, b in BANDS)
    everywhere_alike = block_spectrum(busier)[0, 0] < 1.2 * spectrum[0, 0]
    return spectrum if top < 0.6 * middle and (low < 1.8 * middle or everywhere_alike) else None


def block_spectrum(blocks: np.ndarray) -> np.ndarray:
    """The noise's standard deviation in each DCT coefficient of a block.

    At the very lowest frequencies change cannot be told from noise, and the next ones stand in.
    """
    spectrum = MAD_TO_STD * np.median(np.abs(fft.dctn(blocks, axes=(1, 2), norm="ortho")), axis=0)
    order = np.add.outer(*map(np.arange, spectrum.shape))
    spectrum[order <= 1] = spectrum[order == 2].mean()
    return ndimage.uniform_filter(spectrum, 3, mode="nearest")


def textured_blocks(images: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Blocks of the frames, then of the differences and sums of neighbouring frames over √2.

    Flat blocks are left out: masked, saturated or empty areas say nothing of the noise.
    """
    frames, height, width = images.shape
    shape = (min(BLOCK, height), min(BLOCK, width))
    grid = sliding_window_view(images, shape, (1, 2))[:, :: shape[0], :: shape[1]]
    count = int(np.prod(grid.shape[:3]))
    chosen = np.linspace(0, count - 1, min(count, MOST_BLOCKS)).astype(int)
    frame, row, column = np.unravel_index(chosen, grid.shape[:3])
    blocks = grid[frame, row, column]
    flat = (np.diff(blocks, axis=2) == 0).mean(axis=(1, 2)) > 0.5
    usable = ~flat & np.isfinite(blocks).all(axis=(1, 2))
    has_next = usable & (frame < frames - 1)
    following = grid[frame[has_next] + 1, row[has_next], column[has_next]]
    finite = np.isfinite(following).all(axis=(1, 2))
    first, second = (x[finite] / np.float32(np.sqrt(2)) for x in (blocks[has_next], following))
    return blocks[usable], second - first, second + first
