"""A scan as a table of its readouts. The readers of ISMRMRD and Siemens files fill it in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError

COUNTERS = ("slice", "repetition", "phase", "contrast", "set", "average", "segment")
LINE = np.dtype(
    [
        ("number", int),  # in the file
        ("line", int),  # counted from the centre of k-space, as the file has it
        ("partition", int),  # likewise
        *((name, int) for name in COUNTERS),
        ("user", int),  # one number for all counters whose meaning is the sequence's own
        ("coils", int),
        ("samples", int),
        ("echo", int),  # the sample at the centre of k-space
        ("discard", int, 2),  # so many samples at the start and at the end
        ("reversed", bool),
        ("imaging", bool),
        ("calibration", bool),  # for the coil maps; a line may serve both ends
        ("time", float),  # in ms
        ("since_trigger", float),
        ("position", float, 3),
    ]
)
PULSEQ = (
    "It is a Pulseq scan. Its lines were sorted by their counters, which are right only if the "
    "sequence set its labels. If the object shows several times or has a ghost, sort the readouts "
    "by the .seq file, as pypulseq's calculate_kspace does, and open those."
)
NOT_READ = {
    "epi": "it is an echo-planar (EPI) scan, whose ghosts need a correction that is not made here. "
    "Reconstruct it with the scanner or Gadgetron, and open the images.",
    "multiband": "it is a simultaneous multi-slice scan, whose slices are not told apart here. "
    "Reconstruct it with the scanner or BART, and open the images.",
}


@dataclass(frozen=True)
class Axis:
    """One direction of encoding. Oversampling makes `field` longer than `wanted_field`."""

    size: int
    field: float = 0  # of view, in mm; 0 if unknown
    wanted_size: int = 0  # of the scanner's own image
    wanted_field: float = 0

    @property
    def oversampling(self) -> float:
        return max(1, self.field / self.wanted_field) if self.wanted_field else 1

    def kept(self, size: int) -> int:
        """Of so many pixels, those that remain without the oversampling."""
        return max(1, round(size / self.oversampling))


@dataclass(frozen=True)
class Encoding:
    x: Axis  # the readout
    y: Axis
    z: Axis
    off_grid: bool = False
    separate_reference: bool = False

    def pixel_size(self, lines: int, samples: int) -> tuple[float, float] | None:
        known = self.y.field > 0 and self.x.field > 0
        return (self.y.field / lines, self.x.field / samples) if known else None


@dataclass(frozen=True)
class Scan:
    lines: np.ndarray  # of type `LINE`, in the file's order: all for imaging or calibration
    encoding: Encoding
    # For rising numbers, the (coils, n) samples and the (n, coordinates) trajectory.
    read: Callable[[np.ndarray], Iterator[tuple[np.ndarray, np.ndarray]]]
    noise: list[np.ndarray]  # (coils, n) each
    notes: tuple[str, ...]

    def noise_covariance(self, coils: int) -> np.ndarray | None:
        """From the noise scans of so many coils, if they are long enough."""
        noise = np.hstack(
            [np.empty((coils, 0), complex), *(n for n in self.noise if len(n) == coils)]
        )
        if noise.shape[1] <= 4 * coils or not np.isfinite(noise).all() or not noise.any():
            return None
        return noise @ noise.conj().T / noise.shape[1]


def table(count: int, **columns: Any) -> np.ndarray:
    lines = np.zeros(count, LINE)
    for name, values in {"number": np.arange(count), **columns}.items():
        lines[name] = values
    return lines


def ranks(*keys: np.ndarray) -> np.ndarray:
    """Numbers the combinations of keys that occur, from 0. The first key weighs most."""
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def refuse(kind: str) -> InputError:
    return InputError(NOT_READ[kind])
