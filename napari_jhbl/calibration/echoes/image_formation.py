"""Forms a complex radar image of each frame, and finds the aperture that blurs it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.calibration.echoes.taper import untapered
from napari_jhbl.calibration.problem import SliceData, as_planes
from napari_jhbl.model.data import ImageSequence, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.sampling import nonuniform
from napari_jhbl.sampling.aperture import Aperture, Band, conjugate_gradients
from napari_jhbl.sampling.density import areas, cell_counts
from napari_jhbl.sampling.transform import to_images

# The mean of a Rayleigh amplitude is this share of its root mean square.
RAYLEIGH_MEAN = float(np.sqrt(np.pi) / 2)
UNEVEN, FEWEST_PER_CELL, DENSITY_BLUR = 0.3, 0.95, 4
INSIDE = 0.8  # of the samples must lie well within an evenly filled area
WIDER_GROUND = (1.25, 1.6)  # times the image's sides
SUSPECT_NOISE = 0.2  # of the median power
MISFIT_WEIGHT, MISFIT_STEPS = 0.003, 20
FEWEST_SPARE = 0.05  # of the samples' weight, for their misfit to show the noise


@dataclass(frozen=True)
class Echo:
    """One frame, in the input's units."""

    gridded: np.ndarray
    aperture: Aperture | None  # None if nothing is missing
    known: np.ndarray  # of the image, False at no-data; `gridded` may have a margin around it
    corner: tuple[int, ...] = (0, 0)  # of the image, within `gridded`
    folds: bool = False  # the samples may not tell the margin from the image's far side
    noise: float = 0.0  # its power in a pixel, where spare samples show it

    @property
    def window(self) -> tuple[slice, ...]:
        sides = zip(self.corner, self.known.shape, strict=True)
        return tuple(slice(start, start + side) for start, side in sides)


def echoes_of(data: SliceData) -> Steps[list[Echo]]:
    if isinstance(data, Measurements) and data.coils > 1:
        raise InputError(
            f"The speckle model takes one channel of echoes, and these data have {data.coils}. "
            "If they are the coils of an MRI scan, set noise to gaussian."
        )
    echoes = []
    for frame in range(data.shape[0]):
        yield Progress("Forming images", frame / data.shape[0])
        if isinstance(data, ImageSequence):
            echoes.append(_of_image(as_planes(data.images)[frame]))
        elif data.trajectory is None:
            echoes.append(_on_grid(data, frame))
        else:
            measured = data.mask[frame]
            samples, points = data.kspace[frame].ravel()[measured], data.trajectory[frame, measured]
            echoes.append((yield from _off_grid(samples, points, data.shape[1:])))
    return echoes


def speckled(amplitudes: np.ndarray) -> ImageSequence:
    return ImageSequence(amplitudes, noise="speckle", sar_values="amplitude")


def untapered_amplitudes(data: ImageSequence) -> ImageSequence:
    """Complex images with the speckle and the gain that they have once refocused."""
    amplitudes = np.empty(data.shape, np.float32)
    for target, image in zip(as_planes(amplitudes), as_planes(data.images), strict=True):
        (flat, band), (height, width) = untapered(image), image.shape
        gain = 1 / (RAYLEIGH_MEAN * np.sqrt(band.mean()))
        target[...] = np.where(_known(image), gain * np.abs(flat[:height, :width]), np.nan)
    return speckled(amplitudes)


def _of_image(image: np.ndarray) -> Echo:
    return replace(_in_band(*untapered(image)), known=_known(image))


def _known(image: np.ndarray) -> np.ndarray:
    """Processors fill what they did not image with zeros. A lone zero is dark ground."""
    return np.isfinite(image) & ~ndimage.binary_opening(image == 0, np.ones((2, 2)))


def _in_band(image: np.ndarray, band: np.ndarray) -> Echo:
    aperture = Band(band) if band.any() and not band.all() else None
    return Echo(image, aperture, np.broadcast_to(band.any(), image.shape))


def _on_grid(data: Measurements, frame: int) -> Echo:
    mask = as_planes(data.mask)[frame]
    return _in_band(to_images(data.kspace[frame].reshape(mask.shape)), fft.ifftshift(mask))


def _off_grid(samples: np.ndarray, points: np.ndarray, shape: tuple[int, ...]) -> Steps[Echo]:
    if not len(samples):
        return _in_band(np.zeros(shape, np.complex64), np.zeros(shape, bool))
    if (density := _even_density(points, shape)) is not None:
        return _polar_format(nonuniform.spread(samples, points, shape), fft.ifftshift(density))
    echo = yield from _on_wider_ground(samples, points, shape, 1)
    for width in WIDER_GROUND:
        if echo.noise < SUSPECT_NOISE * np.median(np.abs(echo.gridded)) ** 2:
            break
        wider = yield from _on_wider_ground(samples, points, shape, width)
        if wider.noise > echo.noise / 2:
            break
        echo = wider
    return echo


def _on_wider_ground(
    samples: np.ndarray, points: np.ndarray, shape: tuple[int, ...], width: float
) -> Steps[Echo]:
    """A radar lights ground beyond the image. Left out, its echoes would come in as streaks."""
    ground = shape if width == 1 else tuple(fft.next_fast_len(int(width * n)) for n in shape)
    stretch = np.divide(ground, shape, dtype=np.float32)
    samples, points = samples / np.sqrt(stretch.prod()), points * stretch
    weights = areas(points, ground)
    gridded = nonuniform.spread(samples * weights, points, ground)
    aperture = nonuniform.Normal(points, ground, weights)
    noise = yield from _misfit_noise(samples, weights, gridded, aperture)
    corner = tuple(wide // 2 - side // 2 for wide, side in zip(ground, shape, strict=True))
    return Echo(gridded, aperture, np.broadcast_to(True, shape), corner, folds=True, noise=noise)


def _even_density(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
    """Samples per cell, if they fill an area evenly, as a polar grid does. Zero outside it."""
    counts = cell_counts(points, shape)
    typical = np.median(counts[counts > 0])
    even = np.abs(counts / typical - 1) < UNEVEN
    inside = ndimage.binary_erosion(even, border_value=1)
    if typical < FEWEST_PER_CELL or counts[inside].sum() < INSIDE * len(points):
        return None
    total, cells = (ndimage.gaussian_filter(x * inside, DENSITY_BLUR) for x in (counts, 1.0))
    return np.divide(total, cells, out=np.zeros(shape), where=inside).astype(np.float32)


def _polar_format(summed: np.ndarray, density: np.ndarray) -> Echo:
    """Such samples give the grid's own frequencies. That is faster than the true aperture, and
    holds even if the radar lit ground beyond the image."""
    band = density > 0
    return _in_band(fft.ifft2(fft.fft2(summed) / np.where(band, density, np.inf)), band)


def _misfit_noise(
    samples: np.ndarray, weights: np.ndarray, gridded: np.ndarray, aperture: Aperture
) -> Steps[float]:
    """From what no image explains."""
    scale = float(np.abs(gridded).max()) or 1.0
    gridded, fit = gridded / scale, gridded / scale
    for _ in conjugate_gradients(aperture, MISFIT_WEIGHT, gridded, fit, MISFIT_STEPS, 0):
        yield Progress("Learning the noise", 0)
    explained = np.vdot(fit.astype(complex), 2 * gridded - aperture(fit)).real
    misfit = weights @ np.abs(samples.astype(complex) / scale) ** 2 - explained
    total = float(weights.sum())
    spare = max(float(weights @ (1 - weights)), FEWEST_SPARE * total)
    return float(max(misfit, 0) / spare * (weights @ weights) / total * scale**2)
