"""The likelihood of samples off the grid.

Paths crowd the centre of k-space, so a plain gradient step that is safe there would barely move
the rest. Crowded samples therefore share one vote, and all others keep their own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.runtime.threads import in_batches
from napari_jhbl.sampling.density import areas
from napari_jhbl.sampling.gram import Gram
from napari_jhbl.sampling.likelihood import as_complex, as_parts
from napari_jhbl.sampling.nonuniform import spread, toeplitz_gains
from napari_jhbl.sampling.spectrum import Spectrum

STAGE = "Gridding"
BATCH = 2**20  # pixels and samples for each thread, between two chances to cancel
DENSITY_ROUNDS = 3
LARGEST_GAIN = 1.2  # of a step. Few images come near it, and momentum is stable up to 4/3.
LANCZOS_STEPS = 6
BLOCK = 8
OUTER_ENERGY = 0.15  # the share of an image's energy beyond the centre that paths cover


@dataclass(frozen=True)
class Samples:
    """The measured samples of a frame."""

    values: np.ndarray  # (coils, samples)
    points: np.ndarray  # (samples, 2)

    @classmethod
    def joined(cls, frames: Sequence["Samples"]) -> "Samples":
        values = np.concatenate([frame.values for frame in frames], axis=1)
        return cls(values, np.concatenate([frame.points for frame in frames]))


@dataclass(frozen=True)
class Weighting:
    """W: a weight for each sample of each frame, and the Toeplitz gains of each frame's AᴴWA."""

    weights: list[np.ndarray]
    gains: np.ndarray  # (frames, 2H, 2W)

    @property
    def plane(self) -> tuple[int, ...]:
        return tuple(side // 2 for side in self.gains.shape[1:])


def each(work: Callable[[int], None], count: int, size: int) -> Steps[None]:
    """Do `count` pieces of work, each on `size` pixels and samples, on all cores."""
    for done in in_batches(work, range(count), BATCH // size):
        yield Progress(STAGE, done)


def _longest(frames: Sequence[Samples]) -> int:
    return max(len(frame.points) for frame in frames)


def weigh(frames: Sequence[Samples], plane: tuple[int, ...], real: bool) -> Steps[Weighting]:
    weights = [np.zeros(0, np.float32)] * len(frames)
    gains = np.zeros((len(frames), 2 * plane[0], 2 * plane[1]), np.float32)

    def weigh_frame(t: int) -> None:
        if len(points := frames[t].points):
            weights[t] = _votes(points, plane, real)
            gains[t] = toeplitz_gains(points, plane, weights[t])
            if real:
                _fold(gains[t])

    yield from each(weigh_frame, len(frames), gains[0].size + 2 * _longest(frames))
    return Weighting(weights, gains)


def _votes(points: np.ndarray, plane: tuple[int, ...], real: bool) -> np.ndarray:
    """Each sample's area, but no more than is typical of the area that is measured."""
    area = areas(points, plane, DENSITY_ROUNDS, real)
    ranked = np.sort(area)
    return np.minimum(area, ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)])


def _fold(gains: np.ndarray) -> None:
    """Move the lower rows onto their mirror images, which act alike on a real image."""
    middle = len(gains) // 2
    gains[1:middle] += np.roll(gains[:middle:-1, ::-1], 1, axis=1)
    gains[middle + 1 :] = 0


def combine(frames: Sequence[Samples], weighting: Weighting, maps: np.ndarray) -> Steps[np.ndarray]:
    """AᴴWg of each frame, through (coils, H, W) maps."""
    conjugate, plane = maps.conj(), maps.shape[1:]
    combined = np.empty((len(frames), *plane), np.complex64)

    def combine_frame(t: int) -> None:
        coils = spread(frames[t].values * weighting.weights[t], frames[t].points, plane)
        combined[t] = (coils * conjugate).sum(axis=0)

    yield from each(combine_frame, len(frames), maps.size + len(maps) * _longest(frames))
    return combined


class OffGridLikelihood:
    """½‖Af − g‖² with weights, through (coils, H, W) maps.

    `average` is a first image, as parts. Complex frames lose their `drift` from its phase.
    """

    def __init__(
        self,
        frames: Sequence[Samples],
        weighting: Weighting,
        maps: np.ndarray,
        combined: np.ndarray,
        average: np.ndarray,
    ) -> None:
        counts = [len(frame.points) for frame in frames]
        extremes = {counts.index(pick(filter(None, counts))) for pick in (min, max)}
        step = LARGEST_GAIN / max(_norm(weighting.gains[t], maps, len(average)) for t in extremes)
        self._frames, self.maps, self._average = frames, maps, average
        self._weights = [step * weights for weights in weighting.weights]
        self._gram = Gram(step * weighting.gains, maps)
        self.drift = np.ones(len(frames), np.float32)
        if len(average) == 2:
            self.drift = np.exp(1j * np.angle(np.tensordot(combined, as_complex(average).conj())))
        self._target = as_parts(combined * (step / self.drift)[:, None, None])[
            : len(average)
        ].copy()
        every = np.concatenate(self._weights)
        # A share of 1 would tell the solver that a step does not depend on the images.
        self.share = min(float(every.sum()) / self._target[0].size, 0.99)
        self.gaps = OUTER_ENERGY * (1 - self.share)
        # The noise in what a step measures, as a multiple of a sample's.
        self.noise_gain = float(np.sqrt(every @ every / every.sum()))

    def noise_colour(self) -> np.ndarray:
        """The noise in each DCT coefficient of a block, over `noise_gain`. Crowding lowers it."""
        points = np.concatenate([frame.points for frame in self._frames])
        weights, plane = np.concatenate(self._weights), np.array(self.maps.shape[1:], np.float32)
        rows, columns = np.minimum(np.abs(points) * (2 * BLOCK / plane) + 0.5, BLOCK - 1).T
        bins = rows.astype(int) * BLOCK + columns.astype(int)
        squares, sums = (np.bincount(bins, terms, BLOCK**2) for terms in (weights**2, weights))
        variances = np.divide(squares, sums, out=np.full(BLOCK**2, weights.max()), where=sums > 0)
        return np.sqrt(variances).reshape(BLOCK, BLOCK) / self.noise_gain

    def start(self) -> np.ndarray:
        images = np.repeat(self._average[:, None], len(self._frames), axis=1)
        self.pull(images)
        return images

    def pull(self, images: np.ndarray) -> None:
        self._gram.pull(images, self._target)

    def real_spectrum(self) -> Spectrum:
        """Of the gridded images, with the time average in each frame's gaps."""
        return Spectrum.of_images(self.start()[0])


def normal_product(gram: Gram, images: np.ndarray) -> np.ndarray:
    """AᴴWA times images, as parts."""
    product = -images
    gram.pull(product, images)
    return product


def _norm(gains: np.ndarray, maps: np.ndarray, parts: int) -> float:
    """The largest eigenvalue of one frame's AᴴWA, by the method of Lanczos."""
    gram = Gram(gains[None], maps)
    vector = np.random.default_rng(0).standard_normal((parts, 1, *maps.shape[1:]), np.float32)
    previous, matrix = np.zeros_like(vector), np.zeros((LANCZOS_STEPS + 1,) * 2)
    vector /= np.linalg.norm(vector)
    for i in range(LANCZOS_STEPS):
        product = normal_product(gram, vector)
        matrix[i, i] = np.vdot(vector, product)
        product -= float(matrix[i, i]) * vector + float(matrix[i, i - 1]) * previous
        matrix[i + 1, i] = length = float(np.linalg.norm(product))
        if length < 1e-3 * matrix.max():
            break
        previous, vector = vector, product / length
    return float(np.linalg.eigvalsh(matrix[:-1, :-1])[-1])
