"""Kernels for the sparse prior on jumps and changes. Images are float32 (frames, H, W)."""

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.lanes import LANES, larger, load, smaller, store

ONE = np.float32(1)
# The fields of the solver's state. One line of each lies together, so that memory is read in order.
# Each dual follows its weight, so the dual left of the first column reads as the last weight: zero.
DATA, IMAGES, LEADING, FIELDS = 0, 1, 2, 9
WEIGHTS, DUALS = (3, 5, 7), (4, 6, 8)


@kernel
def extrapolate(
    images: np.ndarray, previous: np.ndarray, out: np.ndarray, momentum: float, floor: float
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
def turn(real: np.ndarray, imaginary: np.ndarray, phase: np.ndarray, sign: int) -> None:
    """Multiply flat parts by the complex `phase`, or by its conjugate if `sign` is −1."""
    for i in range(len(real)):
        cos, sin = phase[i].real, np.float32(sign) * phase[i].imag
        real[i], imaginary[i] = (
            real[i] * cos - imaginary[i] * sin,
            real[i] * sin + imaginary[i] * cos,
        )


@kernel
def primal_dual(
    state: np.ndarray, step: float, iterations: int, rows: tuple[int, int], slopes: tuple[int, int]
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


@kernel
def write_field(images: np.ndarray, state: np.ndarray, field: int, rows: tuple[int, int]) -> None:
    for y in range(*rows):
        for t in range(len(images)):
            _copy(images[t, y], state[y + 1, t + 1, field], images.shape[2])


@kernel
def read_field(state: np.ndarray, field: int, images: np.ndarray, rows: tuple[int, int]) -> None:
    for y in range(*rows):
        for t in range(len(images)):
            _copy(state[y + 1, t + 1, field], images[t, y], images.shape[2])


@inlined
def _copy(source: np.ndarray, target: np.ndarray, width: int) -> None:
    whole = width - width % LANES
    for x in range(0, whole, LANES):
        store(target, x, load(source, x))
    for x in range(whole, width):
        target[x] = source[x]


@kernel
def pooled_energy(
    ahead: np.ndarray, here: np.ndarray, shift: tuple[int, int], passes: int, out: np.ndarray
) -> None:
    """(ahead[y + dy, x + dx] − here[y, x])², blurred `passes` times."""
    height, width = here.shape
    for y in range(height):
        source, base, target = ahead[min(y + shift[0], height - 1), shift[1] :], here[y], out[y]
        target[width - 1] = 0
        for x in range(width - shift[1]):
            target[x] = (source[x] - base[x]) ** 2
    for _ in range(passes):
        blur(out)


@kernel
def add_missed_change(
    data: np.ndarray,
    images: np.ndarray,
    passes: int,
    noise: float,
    gain: float,
    scratch: np.ndarray,
    energy: np.ndarray,
) -> None:
    """Add the square of the blurred change in two frames' misfit, less the variance `noise`."""
    missed, total = scratch.ravel(), energy.ravel()
    after, before = data[-1].ravel(), data[0].ravel()
    fitted_after, fitted_before = images[-1].ravel(), images[0].ravel()
    for i in range(len(missed)):
        missed[i] = (after[i] - fitted_after[i]) - (before[i] - fitted_before[i])
    for _ in range(passes):
        blur(scratch)
    allowed, weight = np.float32(noise), np.float32(gain)
    for i in range(len(missed)):
        total[i] += weight * max(missed[i] * missed[i] - allowed, np.float32(0))


@kernel
def blur(image: np.ndarray) -> None:
    """[1 2 1]/4 along both axes of one image, in place, with its border repeated."""
    height, width = image.shape
    above, line = image[0].copy(), np.empty(width + 2, np.float32)
    for y in range(height):
        here, below = image[y], image[min(y + 1, height - 1)]
        for x in range(width):
            line[x + 1] = above[x] + here[x] + here[x] + below[x]
        for x in range(width):
            above[x] = here[x]
        line[0], line[width + 1] = line[1], line[width]
        for x in range(width):
            here[x] = (line[x] + line[x + 1] + line[x + 1] + line[x + 2]) * np.float32(1 / 16)


@kernel
def relax(energy: np.ndarray, strength: float, softness: float) -> None:
    """strength / (1 + softness·energy) for a flat array, in place."""
    top, slope = np.float32(strength), np.float32(softness)
    for i in range(len(energy)):
        energy[i] = top / (ONE + slope * energy[i])


@kernel
def count_ties(links: np.ndarray, full_link: float, ties: np.ndarray) -> None:
    """How many frames each pixel shares its value with, for (frames, pixels) arrays."""
    frames, pixels = links.shape
    unit = np.float32(1 / full_link)
    ties[0] = 1
    for t in range(1, frames):
        for i in range(pixels):
            ties[t, i] = ONE + unit * links[t - 1, i] * ties[t - 1, i]
    later = np.zeros(pixels, np.float32)
    for t in range(frames - 2, -1, -1):
        for i in range(pixels):
            later[i] = unit * links[t, i] * (ONE + later[i])
            ties[t, i] += later[i]


@kernel
def relax_tied(energy: np.ndarray, ties: np.ndarray, strength: float, softness: float) -> None:
    """strength / (√ties · (1 + softness·energy^¾)) for flat arrays, in place."""
    top, slope = np.float32(strength), np.float32(softness)
    for i in range(len(energy)):
        size = np.sqrt(energy[i])
        energy[i] = top / (np.sqrt(ties[i]) * (ONE + slope * size * np.sqrt(size)))
