"""The time average of samples off the grid, and the coil maps that it gives."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.kspace.coil_maps import coil_maps
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.sampling.density import cell_counts
from napari_jhbl.sampling.gram import Gram
from napari_jhbl.sampling.likelihood import as_complex, as_parts
from napari_jhbl.sampling.nonuniform import lengths, spread
from napari_jhbl.sampling.offgrid import STAGE, Samples, Weighting, each, normal_product
from napari_jhbl.sampling.spectrum import power
from napari_jhbl.sampling.transform import to_kspace

AVERAGE_STEPS = 6
SETTLED = 1e-8  # of the first residual's energy
COVERED = 0.7  # a cell counts as measured if samples fill this share of its 3×3 neighbourhood


def real_average(combined: np.ndarray, weighting: Weighting) -> Steps[np.ndarray]:
    """The one real image that best explains all frames, as (1, H, W) parts."""
    gridded = combined.real.sum(axis=0)[None, None]
    return (yield from _least_squares(weighting.gains.sum(axis=0), gridded))[:, 0]


def maps_and_average(
    frames: Sequence[Samples], weighting: Weighting, sigma: float
) -> Steps[tuple[np.ndarray, np.ndarray]]:
    """(coils, H, W) maps, and the parts of the one complex image that best explains all frames."""
    plane, pooled = weighting.plane, Samples.joined(frames)
    pairs = list(zip(frames, weighting.weights, strict=True))
    turns = zip(weighting.weights, _undrifting(pairs), strict=True)
    weights = np.concatenate([own * turn for own, turn in turns])
    gridded = np.empty((2, len(pooled.values), *plane), np.float32)

    def grid_coil(coil: int) -> None:
        gridded[:, coil] = as_parts(spread(pooled.values[coil] * weights, pooled.points, plane))

    yield from within(
        each(grid_coil, len(pooled.values), weights.size + gridded[0, 0].size), 0, 0.2
    )
    average = yield from within(_least_squares(weighting.gains.sum(axis=0), gridded), 0.2, 0.4)
    images, counts = as_complex(average), _counts(pooled.points, plane)
    finding = coil_maps(to_kspace(images) * (counts > 0), counts, sigma)
    maps = yield from within(finding, 0.4, 1)
    return maps, as_parts((images * maps.conj()).sum(axis=0))


def _undrifting(pairs: list[tuple[Samples, np.ndarray]]) -> np.ndarray:
    """What turns each frame to the phase of the strongest, at the centre of k-space."""
    centres = np.array([f.values @ (w * np.exp(-2 * lengths(f.points) ** 2)) for f, w in pairs])
    return np.exp(1j * np.angle(centres.conj() @ centres[power(centres).sum(axis=1).argmax()]))


def _least_squares(gains: np.ndarray, gridded: np.ndarray) -> Steps[np.ndarray]:
    """Each coil's image, by conjugate gradients. Stopping early keeps the noise down."""
    coil_count, *plane = gridded.shape[1:]
    gram = Gram(np.broadcast_to(gains, (coil_count, *gains.shape)), np.ones((1, *plane)))
    images, residual, direction = np.zeros_like(gridded), gridded.copy(), gridded
    first = energy = np.vdot(residual, residual)
    for step in range(AVERAGE_STEPS):
        if energy <= SETTLED * first:
            break
        yield Progress(STAGE, step / AVERAGE_STEPS)
        product = normal_product(gram, direction)
        length = energy / np.vdot(direction, product)
        images += length * direction
        residual -= length * product
        energy, earlier = np.vdot(residual, residual), energy
        direction = residual + energy / earlier * direction
    return images


def _counts(points: np.ndarray, plane: tuple[int, ...]) -> np.ndarray:
    """The samples in each cell of centred k-space, and zero near gaps."""
    counts = cell_counts(points, plane)
    return np.maximum(counts, 1) * (ndimage.uniform_filter(np.minimum(counts, 1), 3) > COVERED)
