"""Finds where k-space and its image have their centres, and moves both to the middle."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import fft  # SciPy's would delay `jhbl info`

from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading

AXIS_WORDS = {-2: "rows", -1: "columns"}
HALF_SHIFTS = {"no": (), "yes": (-2, -1), "rows": (-2,), "columns": (-1,)}
CLEAR = 3  # a ratio of energies that leaves no doubt
NEAR = 2  # an image's own phase moves the peak by up to so many samples
PEAK = 50  # times the mean energy, which speckle's strongest sample does not reach


@dataclass(frozen=True)
class Centring:
    """The moves that centre a file's k-space. They are the same for all its slices."""

    corner: tuple[int, ...] = ()  # the axes that start with the zero frequency
    offset: tuple[int, int] = (0, 0)  # of the peak, after those are moved
    shifted: tuple[int, ...] = ()  # the axes along which the image is split
    guessed: bool = False  # the image does not show whether it is

    def moved(self, values: np.ndarray) -> np.ndarray:
        """Samples, or their mask."""
        values = fft.fftshift(values, self.corner) if self.corner else values
        return np.roll(values, np.negative(self.offset), (-2, -1)) if any(self.offset) else values

    def applied(self, kspace: np.ndarray) -> np.ndarray:
        kspace = self.moved(kspace)
        for axis in self.shifted:
            size = kspace.shape[axis]
            ramp = np.exp(2j * np.pi * fft.fftshift(fft.fftfreq(size)) * (size // 2)).astype(
                np.complex64
            )
            kspace = kspace * ramp.reshape(-1, *[1] * (-1 - axis))
        return kspace

    def notes(self) -> list[str]:
        note = "in the middle."
        if any(self.offset):
            note = (
                f"the data peak {self.offset[0]:+d} rows and {self.offset[1]:+d} columns from "
                "where the file has it, and were moved (centre)."
            )
        elif self.corner:
            note = f"at the start of the {_words(self.corner)}, and was moved to the middle."
        undone = f"A half-image shift of the {_words(self.shifted)} was undone (half_shift)."
        if self.guessed:
            undone = warning(f"{undone} That is a guess: set it to no if the image is split.")
        return [f"Centre of k-space: {note}", *[undone] * bool(self.shifted)]


def find_centring(kspace: np.ndarray, mask: np.ndarray, reading: Reading, fixed: bool) -> Centring:
    """Of (frames, coils, H, W) samples. `fixed` says that their format has both in the middle."""
    automatic = reading.centre == "auto"
    found = Centring(() if fixed and automatic else _corner_axes(kspace, reading.centre))
    if automatic:
        found = replace(found, offset=_echo_offset(found.moved(kspace[:8]), found.moved(mask[:8])))
    if fixed or reading.half_shift != "auto":
        return replace(found, shifted=HALF_SHIFTS.get(reading.half_shift, ()))
    shifted, guessed = _shifted_axes(found.moved(kspace), found.moved(mask), found.corner)
    return replace(found, shifted=shifted, guessed=guessed)


def mean_energy(kspace: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """(H, W), over the coils and the first frames; NaN where none of those has a sample."""
    energy = np.sum(np.abs(scaled(kspace[:8])) ** 2, axis=1) * mask[:8]
    with np.errstate(invalid="ignore"):
        return energy.sum(axis=0) / mask[:8].sum(axis=0)


def _echo_offset(kspace: np.ndarray, mask: np.ndarray) -> tuple[int, int]:
    """How far the peak lies from the middle. Rolling it there changes only the image's phase.
    A peak whose mirror image is as strong belongs to stripes, or borders on a missing band."""
    energy = mean_energy(kspace, mask)
    if len(energy) == 1 or not np.nansum(energy):
        return 0, 0
    middle = np.array(energy.shape) // 2
    offset = np.unravel_index(np.nanargmax(energy), energy.shape) - middle
    central, mirrored = (
        np.roll(energy, NEAR - place, (0, 1))[: 2 * NEAR + 1, : 2 * NEAR + 1]
        for place in (middle, middle - offset)
    )
    rivals = np.nanmax([CLEAR * central, CLEAR * mirrored], initial=PEAK * np.nanmean(energy))
    if np.isnan(central).all() or np.nanmax(energy) <= rivals:
        return 0, 0
    rows, columns = (int(along) if abs(along) > NEAR else 0 for along in offset)
    return rows, columns


def _words(axes: tuple[int, ...]) -> str:
    return " and ".join(AXIS_WORDS[axis] for axis in axes)


def scaled(values: np.ndarray) -> np.ndarray:
    """Finite, and of a size whose squares do not overflow."""
    finite = np.where(np.isfinite(values), values, np.float32(0))
    return finite / (np.abs(finite).max() or 1)


def _ends_and_middle(energy: np.ndarray, axis: int) -> tuple[float, float]:
    profile = np.moveaxis(energy, axis, 0).reshape(energy.shape[axis], -1).sum(axis=1)
    near = np.abs(np.arange(len(profile)) - len(profile) // 2) <= len(profile) // 16
    return profile[fft.ifftshift(near)].sum(), profile[near].sum()


def _corner_axes(kspace: np.ndarray, centre: str) -> tuple[int, ...]:
    axes = tuple(axis for axis in AXIS_WORDS if kspace.shape[axis] > 1)
    if centre != "auto":
        return axes if centre == "corner" else ()
    energy = np.abs(scaled(kspace[:8])) ** 2
    return tuple(axis for axis in axes if _peaks_at_ends(energy, axis))


def _peaks_at_ends(energy: np.ndarray, axis: int) -> bool:
    """An unmeasured middle says nothing, so the ends must also stand out from the rest."""
    ends, middle = _ends_and_middle(energy, axis)
    even_share = energy.sum() * (2 * (energy.shape[axis] // 16) + 1) / energy.shape[axis]
    return bool(ends > max(CLEAR * middle, 2 * even_share))


def _shifted_axes(
    kspace: np.ndarray, mask: np.ndarray, corner: tuple[int, ...]
) -> tuple[tuple[int, ...], bool]:
    """The axes along which the image is split, and whether that is a guess. An FFT that left the
    centre of k-space in the corner usually took the image's origin to be there too."""
    if kspace.shape[-2] == 1:
        return corner, False
    from napari_jhbl.sampling.spectrum import time_average
    from napari_jhbl.sampling.transform import to_images

    energy = np.abs(to_images(time_average(scaled(kspace), mask))) ** 2
    shares = [_ends_and_middle(energy, axis) for axis in AXIS_WORDS]
    # An empty middle with both borders full is a split object. So is one whose other axis is.
    split = [ends > CLEAR * middle for ends, middle in shares]
    whole = [middle > CLEAR * ends for ends, middle in shares]
    shifted = tuple(
        axis
        for i, axis in enumerate(AXIS_WORDS)
        if split[i] or (not whole[i] and (split[1 - i] or (axis in corner and not whole[1 - i])))
    )
    return shifted, bool(shifted) and not any(split)
