"""An array as a file stores it, before anything is assumed of it."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing, number
from napari_jhbl.runtime.memory import require_memory

Index = tuple[int | slice, ...]
NO_MEMORY = re.compile(
    "out of memory|bad_alloc|(cannot|can't|unable to|failed to) allocate|allocation failed"
    "|failed to map segment|can't start new thread",
    re.I,
)
COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("Real", "Imag"))
MOST_CHOICES = 24  # in a message


@dataclass(frozen=True, kw_only=True)
class Stored:
    """What a format's reader returns. Only what `fetch` is asked for needs to be read."""

    shape: tuple[int, ...]
    dtype: np.dtype
    fetch: Callable[[Index], np.ndarray]
    axes: str | None = None  # as in `Reading.axes`, where the file says; "?" for an unnamed one
    content: Literal["images", "kspace"] | None = None
    centred: bool = False  # the format fixes the centres of k-space and of the image
    column_major: bool = False  # as in MATLAB, where time comes last by habit
    variable: str | None = None
    mask: np.ndarray | None = None
    beside: Mapping[str, "Stored"] = field(default_factory=dict)  # the file's other arrays
    labels: tuple[str, ...] = ()  # of the frames or bands; they may hold dates or polarisations
    channels: tuple[str, ...] = ()  # their names
    written: datetime | None = None  # when the file was, which may be long after the scene
    alpha: bool = False  # the last sample of the colour axis is opacity
    no_data: float | None = None  # NaN if `fetch` has marked it already, also by the user's value
    fills: tuple[float, ...] = ()  # further values of no-data, which the file does not declare
    pose: tuple[float, ...] = ()  # a scanner's coordinates of the image's corners, in pixels
    geometry: Geometry = field(default_factory=Geometry)
    noise: Literal["auto", "gaussian", "speckle"] = "auto"  # as the file declares them
    sar_values: Literal["auto", "amplitude", "intensity", "db"] = "auto"
    notes: tuple[str, ...] = ()
    make: Callable[[int], Data] | None = None  # see `finished`

    @classmethod
    def finished(cls, make: Callable[[int], Data], slices: int = 1, **known: Any) -> Self:
        """For a reader that builds the data itself. `make` is given the slice to read."""
        outline = np.empty((slices, 0), np.complex64)
        return cls.of(outline, axes="zx", make=make, **{"content": "kspace", **known})

    @classmethod
    def of(cls, array: Any, **known: Any) -> Self:
        """Of anything that is indexed as an array is."""
        return cls(shape=array.shape, dtype=array.dtype, fetch=array.__getitem__, **known)

    def noting(self, *notes: str) -> "Stored":
        return replace(self, notes=(*self.notes, *notes))


def joined_fields(values: np.ndarray) -> np.ndarray:
    """Records of a real and an imaginary part as complex numbers. Any other array as it is."""
    if values.dtype.names not in COMPLEX_FIELDS:
        return values
    real, imaginary = (values[name] for name in values.dtype.names or ())
    return real + np.complex64(1j) * imaginary


def as_complex(stored: Stored, position: int) -> Stored:
    """With the axis of real and imaginary parts folded into the values."""

    def fetch(index: Index) -> np.ndarray:
        real, imaginary = (stored.fetch((*index[:position], i, *index[position:])) for i in (0, 1))
        return (real + np.complex64(1j) * imaginary).astype(dtype, copy=False)

    dtype, mask = np.result_type(stored.dtype, np.complex64), stored.mask
    if mask is not None and mask.ndim == len(stored.shape):
        mask = mask.take(0, position)
    shape = stored.shape[:position] + stored.shape[position + 1 :]
    return replace(stored, shape=shape, dtype=dtype, fetch=fetch, mask=mask)


def stack(
    fetches: Sequence[Callable[[Index], np.ndarray]], shape: tuple[int, ...], **known: Any
) -> Stored:
    """Parts of one `shape` along a new first axis."""

    def fetch(index: Index) -> np.ndarray:
        if isinstance(index[0], slice):
            return np.array([part(index[1:]) for part in fetches[index[0]]])
        return fetches[index[0]](index[1:])

    return Stored(shape=(len(fetches), *shape), fetch=fetch, **known)


def first_axis_last(stored: Stored) -> Stored:
    def fetch(index: Index) -> np.ndarray:
        values = stored.fetch((index[-1], *index[:-1]))
        return np.moveaxis(values, 0, -1) if isinstance(index[-1], slice) else values

    axes = stored.axes and stored.axes[1:] + stored.axes[0]
    return replace(stored, shape=(*stored.shape[1:], stored.shape[0]), axes=axes, fetch=fetch)


def cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, FileNotFoundError | PermissionError):
        return f"{(error.strerror or str(error)).lower()} ({error.filename})."
    detail = " ".join(str(error.__cause__ or error).split())[:200] or type(error).__name__
    if isinstance(error, MemoryError) or NO_MEMORY.search(detail) or near_memory_limit():
        return f"this process ran out of memory ({detail}). Allow it more, or use `jhbl tiles`."
    return f"it is damaged, cut off or not what its name says ({detail})."


def near_memory_limit(room: float = 2**28) -> bool:
    """Under `ulimit -v`, decompressors fail as they do on damaged data."""
    import psutil

    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0] if hasattr(process, "rlimit") else -1
    return bool(0 < limit < process.memory_info().vms + room)


@contextmanager
def naming(file: Path | str) -> Iterator[None]:
    """Say which of several files an error is about."""
    try:
        yield
    except ChoiceNeeded:
        raise
    except Exception as error:
        name = file.name if isinstance(file, Path) else file
        raise InputError(f"{name}: {cause(error).removeprefix(f'{name}: ')}") from error


def check_size(shape: Iterable[int], dtype: Any, reading: Reading) -> None:
    """Refuse data past the size limit or the free memory, before they are allocated."""
    sides = [int(side) for side in shape]
    size, name = math.prod(sides) * np.dtype(dtype).itemsize, "×".join(map(str, sides))
    if size > reading.size_limit_gb * 1e9:
        raise InputError(
            f"its {name} values take {number(size / 1e9)} GB, above the size limit of "
            f"{reading.size_limit_gb:g} GB. Raise size_limit_gb, or use `jhbl tiles` for images."
        )
    require_memory(2 * size, f"reading its {name} values")


def whole(stored: Stored, reading: Reading) -> np.ndarray:
    check_size(stored.shape, stored.dtype, reading)
    return np.asarray(stored.fetch((slice(None),) * len(stored.shape)))


def choose(names: Iterable[str], plausible: Iterable[str], reading: Reading, noun: str) -> str:
    """The variable or series that the user named, or else the only plausible one."""
    names, plausible = tuple(names), tuple(plausible)
    if not names:
        raise InputError("it holds no array of numbers.")
    wanted = reading.variable
    if wanted is not None and wanted in names:
        return wanted
    if wanted is None and len(plausible) == 1:
        return plausible[0]
    problem = f"it has no {noun} {wanted!r}" if wanted else f"it holds more than one {noun}"
    ranked = tuple(dict.fromkeys((*plausible, *names)))
    shown = listing(ranked, min(MOST_CHOICES, max(len(plausible) + 1, 3)))
    raise ChoiceNeeded(f"{problem}. Set variable to one of: {shown}.", ranked)
