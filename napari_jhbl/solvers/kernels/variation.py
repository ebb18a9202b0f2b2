"""Kernels for the sparse prior on jumps and changes. Images are float32 (frames, H, W)."""

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.kernel_types import (
    Complexes1D,
    Floats1D,
    Floats2D,
    Floats4D,
)
from napari_jhbl.runtime.lanes import LANES, larger, load, smaller, store

ONE = np.float32(1)
# The fields of the solver's state. One line of each lies together, so that memory is read in order.
# Each dual follows its weight, so the dual left of the first column reads as the last weight: zero.
DATA, IMAGES, LEADING, FIELDS = 0, 1, 2, 9
WEIGHTS, DUALS = (3, 5, 7), (4, 6, 8)


@kernel
def extrapolate(
    images: Floats1D, previous: Floats1D, out: Floats1D, momentum: float, floor: float
) -> float:
    """Raise flat `images` to `floor` and put their next guess in `out`. Returns ‖step‖²."""
    weight, lowest = np.float32(momentum), np.float32(floor)
    energy = np.float32(0)
    for i in range(len(images)):
        value = max(images[i], lowest)
        step = value - previous[i]
        energy += step * step
        images[i], previous[i], out[i] = value, value, value + weight * step
    return float(energy)


@kernel
def turn(real: Floats1D, imaginary: Floats1D, phase: Complexes1D, sign: int) -> None:
    """Multiply flat parts by the complex `phase`, or by its conjugate if `sign` is −1."""
    for i in range(len(real)):
        cos, sin = phase[i].real, np.float32(sign) * phase[i].imag
        real[i], imaginary[i] = (
            real[i] * cos - imaginary[i] * sin,
            real[i] * sin + imaginary[i] * cos,
        )


@kernel
def primal_dual(
    state: Floats4D, step: float, iterations: int, rows: tuple[int, int], slopes: tuple[int, int]
) -> None:
    """Chambolle–Pock iterations on ½‖f − data‖² + Σ weights·|differences in time, y and x|.

    `state` is (H + 2, frames + 2, FIELDS, width), with a margin of zeros around the images and a
    width in whole vectors. A weight applies to the next element less this one, and is zero at the
    end of its axis.

    Iteration k covers the rows from rows[0] + k·slopes[0] to rows[1] + k·slopes[1]. So threads
    can take bands that narrow, then the widening seams between them, with no race. Each
    iteration follows one row behind the last, while that row is in the cache.
    """
    for front in range(rows[0], rows[1] + 2 * iterations):
        for k in range(iterations):
            row, start, stop = front - k, rows[0] + k * slopes[0], rows[1] + k * slopes[1]
            ascend = start <= row < stop
            descend = start + (slopes[0] > 0) <= row < stop + (slopes[1] > 0)
            _update_row(state, row, np.float32(step), ascend, descend)


@inlined
def _update_row(state: np.ndarray, row: int, step: np.float32, ascend: bool, descend: bool) -> None:
    _, frames, _, width = state.shape
    frame = FIELDS * width
    strides = (frame, frames * frame, 1)
    first, last = (row + 1) * strides[1] + frame, (row + 2) * strides[1] - frame
    dual_step, shrink = ONE / (np.float32(12) * step), ONE / (ONE + step)
    for start in range(first, last if ascend or descend else first, frame):
        for at in range(start, start + width * ascend, LANES):
            leading = at + LEADING * width
            here = load(state, leading)
            for axis in range(3):
                dual, weight = at + DUALS[axis] * width, load(state, at + WEIGHTS[axis] * width)
                difference = load(state, leading + strides[axis]) - here
                raised = load(state, dual) + dual_step * difference
                store(state, dual, smaller(larger(raised, 0 - weight), weight))
        for at in range(start, start + width * descend, LANES):
            target = load(state, at + DATA * width)
            for axis in range(3):
                dual = at + DUALS[axis] * width
                target += load(state, dual) - load(state, dual - strides[axis])
            old = load(state, at + IMAGES * width)
            new = (old + step * target) * shrink
            store(state, at + IMAGES * width, new)
            store(state, at + LEADING * width, new + new - old)


def pooled_energy(
    ahead: np.ndarray, here: np.ndarray, shift: tuple[int, int], passes: int, out: np.ndarray
) -> None:
    """(ahead[y + dy, x + dx] − here[y, x])², blurred `passes` times. Zero past the last pixel."""
    _squared_differences(
        ahead.ravel()[shift[0] * here.shape[1] + shift[1] :], here.ravel(), out.ravel()
    )
    out[len(out) - shift[0] :] = out[:, out.shape[1] - shift[1] :] = 0
    blur(out, passes)


@kernel
def _squared_differences(ahead: Floats1D, here: Floats1D, out: Floats1D) -> None:
    for i in range(len(ahead)):
        out[i] = (ahead[i] - here[i]) * (ahead[i] - here[i])


@kernel
def missed_change(
    before: Floats1D,
    fitted_before: Floats1D,
    after: Floats1D,
    fitted_after: Floats1D,
    out: Floats1D,
) -> None:
    """The change in the misfit from one flat frame to the next."""
    for i in range(len(out)):
        out[i] = (after[i] - fitted_after[i]) - (before[i] - fitted_before[i])


def blur(image: np.ndarray, passes: int = 1) -> None:
    """[1 2 1]/4 along both axes of one image, in place, with its border repeated."""
    _blur(image, passes, *np.empty((2, image.shape[1] + 2), np.float32))


@kernel
def _blur(image: Floats2D, passes: int, above: Floats1D, line: Floats1D) -> None:
    height, width = image.shape
    for _ in range(passes):
        for x in range(width):
            above[x] = image[0, x]
        for y in range(height):
            here, below = image[y], image[y + (y + 1 < height)]
            for x in range(width):
                line[x + 1] = above[x] + here[x] + here[x] + below[x]
            for x in range(width):
                above[x] = here[x]
            line[0], line[width + 1] = line[1], line[width]
            for x in range(width):
                here[x] = (line[x] + line[x + 1] + line[x + 1] + line[x + 2]) * np.float32(1 / 16)


@kernel
def relax(
    energy: Floats1D, missed: Floats1D, noise: float, gain: float, strength: float, softness: float
) -> None:
    """strength / (1 + softness·(energy + gain·(missed² beyond the noise))), in place."""
    allowed, weight = np.float32(noise), np.float32(gain)
    top, slope = np.float32(strength), np.float32(softness)
    for i in range(len(energy)):
        excess = max(missed[i] * missed[i] - allowed, np.float32(0))
        energy[i] = top / (ONE + slope * (energy[i] + weight * excess))


@kernel
def count_ties(links: Floats2D, full_link: float, later: Floats1D, ties: Floats2D) -> None:
    """How many frames each pixel shares its value with, for (frames, pixels) arrays."""
    frames, pixels = links.shape
    unit = np.float32(1 / full_link)
    for i in range(pixels):
        ties[0, i], later[i] = 1, 0
    for t in range(1, frames):
        for i in range(pixels):
            ties[t, i] = ONE + unit * links[t - 1, i] * ties[t - 1, i]
    for t in range(frames - 2, -1, -1):
        for i in range(pixels):
            later[i] = unit * links[t, i] * (ONE + later[i])
            ties[t, i] += later[i]


@kernel
def relax_tied(energy: Floats1D, ties: Floats1D, strength: float, softness: float) -> None:
    """strength / (√ties · (1 + softness·energy^¾)) for flat arrays, in place."""
    top, slope = np.float32(strength), np.float32(softness)
    for i in range(len(energy)):
        size = np.sqrt(energy[i])
        energy[i] = top / (np.sqrt(ties[i]) * (ONE + slope * size * np.sqrt(size)))
