"""The concentration-factor estimate of the jumps: y in the paper."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.compiled import kernel
from napari_jhbl.runtime.kernel_types import Floats2D, Floats3D
from napari_jhbl.sampling.factors import designed_response, plain_response
from napari_jhbl.sampling.spectrum import Spectrum


@dataclass(frozen=True)
class Jumps:
    """What the paper's algorithms start from."""

    values: np.ndarray  # (axes, frames, pixels): one axis for signals, two for images
    noise: float  # the standard deviation of the noise in `values`, from the learned noise level
    known_precision: float | None = None  # β, where the user or a simulation gives it
    ringing: Callable[[], np.ndarray | float] = float  # gives `band_ringing`, as (axes, pixels)


def concentrate(
    spectrum: Spectrum, axes: tuple[int, ...], settings: Settings
) -> tuple[np.ndarray, float]:
    """y as (axes, frames, H, W), and its noise as a multiple of a pixel's.

    A jump between pixels i − 1 and i peaks at i.
    """
    samples, measured = spectrum.samples(), spectrum.weight > 0
    variance = measured / np.maximum(spectrum.weight, np.float32(0.5))
    jumps = np.empty((len(axes), *spectrum.shape), np.float32)
    gains = []
    for along, axis in zip(jumps, axes, strict=True):
        response = _response(spectrum, measured, axis, settings)
        factor = _factor(spectrum, response, axis)
        half = factor * samples
        _remove_border_jump(spectrum, half, response * measured, axis)
        along[...] = spectrum.images(half)
        squares = np.abs(factor) ** 2
        mean_variance = variance if factor.ndim == 3 else variance.mean(axis=0)
        gains.append(spectrum.mean(squares * mean_variance).mean())
    return jumps, float(np.sqrt(np.mean(gains)))


def band_ringing(spectrum: Spectrum, axes: tuple[int, ...], settings: Settings) -> np.ndarray:
    """The variance over the frames that y would have, without noise, if the scene stood still.

    Each frame lacks its own band, so the same edge rings differently in each. (axes, H, W).
    """
    weight = spectrum.weight
    if (weight == weight[:1]).all():
        return np.zeros((len(axes), *spectrum.shape[1:]), np.float32)
    still, measured, variances = spectrum.still(), weight > 0, []
    seen = measured.any(axis=0, keepdims=True)
    for axis in axes:
        response = _response(spectrum, measured, axis, settings)
        half = _factor(spectrum, response, axis) * still[None]
        _remove_border_jump(spectrum, half, response * seen, axis)
        variances.append(frame_variance(spectrum.images(half * measured)[None])[0])
    return np.array(variances)


def frame_variance(jumps: np.ndarray) -> np.ndarray:
    """`jumps.var(axis=1)`, but quicker."""
    flat = np.require(jumps, requirements=("C", "W")).reshape(*jumps.shape[:2], -1)
    total, variance = (np.zeros(flat[:, 0].shape, flat.dtype) for _ in range(2))
    _add_variance(flat, total, variance)
    return variance.reshape(jumps[:, 0].shape)


@kernel
def _add_variance(values: Floats3D, total: Floats2D, variance: Floats2D) -> None:
    axes, frames, pixels = values.shape
    share = values.dtype.type(1 / frames)
    for a in range(axes):
        for t in range(frames):
            for i in range(pixels):
                total[a, i] += values[a, t, i]
        for t in range(frames):
            for i in range(pixels):
                centred = values[a, t, i] - share * total[a, i]
                variance[a, i] += share * centred * centred


def factor_name(spectrum: Spectrum, settings: Settings) -> str:
    if settings.factor != "auto":
        return settings.factor
    return "polynomial" if spectrum.shape[1] == 1 else "trigonometric"


def _factor(spectrum: Spectrum, response: np.ndarray, axis: int) -> np.ndarray:
    return (response * (1 - np.exp(-1j * spectrum.angles(axis)))).astype(np.complex64)


def _response(
    spectrum: Spectrum, measured: np.ndarray, axis: int, settings: Settings
) -> np.ndarray:
    """The factor's response along an axis, shaped to multiply the half spectra."""
    size = spectrum.shape[axis]
    k = np.rint(np.abs(spectrum.angles(axis)) * size / (2 * np.pi)).astype(int)
    name = factor_name(spectrum, settings)
    if name == "designed":
        # A straight edge across this axis has all its energy on the line through the centre.
        lines = measured[:, : size // 2 + 1, 0] if axis == 1 else measured[:, 0]
        return np.array([designed_response(line, size)[k] for line in lines], np.float32)
    cutoff = k.ravel()[measured.any(axis=(0, 3 - axis))].max()
    return plain_response(name, size, cutoff, settings.polynomial_order)[k].astype(np.float32)


def _remove_border_jump(
    spectrum: Spectrum, half: np.ndarray, response: np.ndarray, axis: int
) -> None:
    """Take out the false jump from the last pixel to the first, with its side lobes.

    The mean over an axis's frequencies is, up to a constant, the value at that axis's pixel 0.
    """
    if axis == 1:
        heights, peaks = half.mean(axis=1, keepdims=True), response.mean(axis=1, keepdims=True)
    else:
        # The other half of each line lies, conjugated, on the line of the opposite frequency.
        shares = np.full((half.shape[2], 1), 2, np.float32)
        shares[[0, -1] if spectrum.shape[2] % 2 == 0 else 0] = 1
        heights, peaks = half @ shares.astype(half.dtype), response @ shares
        opposite = -np.arange(half.shape[1])
        heights, peaks = heights + heights[:, opposite].conj(), peaks + peaks[:, opposite]
    half -= response * (heights / np.maximum(peaks, 1e-6))
