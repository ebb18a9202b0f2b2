"""Noise levels from the data alone, where symmetry does not give them.

Each estimate looks where the signal is weakest: in fine detail, and in what does not change from
one frame to the next. Signal can only raise an estimate, so the lowest one is taken.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from napari_jhbl.sampling.spectrum import power
from napari_jhbl.sampling.transform import frequencies

MAD_TO_STD = 1.4826
BLOCK = 8
MOST_BLOCKS = 8192
MOST_FRAMES = 12
QUIET_SHARE = 0.25
BANDS = ((2, 3), (5, 7), (11, 14))  # low, middle and top, by the sum of the two DCT indices
TILE = 16
FEWEST_SAMPLES = 1000
TRIM = 2.0  # powers above this many variances count as signal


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


def kspace_noise(kspace: np.ndarray, mask: np.ndarray) -> float:
    """σ of centred (frames, H, W) k-space of any images, under any mask.

    A fully measured tile of outer k-space is transformed into a coarse image of fine detail,
    which is mostly noise even where the samples themselves are mostly signal.
    """
    kspace, mask = kspace[:MOST_FRAMES], mask[:MOST_FRAMES]
    differences = np.diff(kspace, axis=0) / np.float32(np.sqrt(2))
    powers = [*_tile_powers(kspace, mask), *_tile_powers(differences, mask[1:] & mask[:-1])]
    enough = min(FEWEST_SAMPLES, max(p.size for p in powers) // 2)
    return float(np.sqrt(min(_trimmed_variance(p) for p in powers if p.size > enough)))


def _tile_powers(kspace: np.ndarray, mask: np.ndarray) -> Iterator[np.ndarray]:
    height, width = mask.shape[1:]
    distance = np.hypot(frequencies(height)[:, None] / height, frequencies(width) / width)
    span = [max(1, int(mask.any(axis=axes).sum())) for axes in ((0, 2), (0, 1))]
    square = (min(TILE, height), min(TILE, width))
    for shape in {(1, 1), square, (1, span[1]), (span[0], 1), (1, max(1, width // 4))}:
        stride = np.s_[..., :: max(1, shape[0] // 2), :: max(1, shape[1] // 2), :, :]
        whole = sliding_window_view(mask, shape, (1, 2))[stride].all(axis=(3, 4))
        if not whole.any():
            continue
        nearest = sliding_window_view(distance, shape)[stride].min(axis=(2, 3))
        outer = whole & (nearest >= np.median(np.broadcast_to(nearest, whole.shape)[whole]))
        window = np.outer(*(np.hanning(n + 2)[1:-1] for n in shape)).astype(np.float32)
        tiles = sliding_window_view(kspace, shape, (1, 2))[stride][outer]
        yield power(fft.fft2(tiles * (window / np.linalg.norm(window)))).ravel()


def _trimmed_variance(powers: np.ndarray) -> float:
    """The mean of exponentially distributed powers, among which some are far larger."""
    kept_mean = 1 - TRIM / np.expm1(TRIM)
    variance = float(np.median(powers)) / np.log(2)
    for _ in range(12):
        variance = float(powers[powers <= TRIM * variance].mean()) / kept_mean
    return variance
