"""An array as a file stores it, before anything is assumed of it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.memory import require_memory
from napari_jhbl.model.reading import Reading

Index = tuple[int | slice, ...]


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
    no_data: float | None = None
    geometry: Geometry = field(default_factory=Geometry)
    extras: dict[str, Any] = field(default_factory=dict)  # further arguments of Measurements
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


def stack(
    fetches: Sequence[Callable[[Index], np.ndarray]], shape: tuple[int, ...], **known: Any
) -> Stored:
    """Parts of one `shape` along a new first axis."""

    def fetch(index: Index) -> np.ndarray:
        if isinstance(index[0], slice):
            return np.array([part(index[1:]) for part in fetches[index[0]]])
        return fetches[index[0]](index[1:])

    return Stored(shape=(len(fetches), *shape), fetch=fetch, **known)


def with_no_data(images: np.ndarray, stored: Stored, reading: Reading) -> np.ndarray:
    value = stored.no_data if reading.no_data is None else reading.no_data
    if value is None or np.isnan(value):
        return images
    with np.errstate(over="ignore"):
        missing = images == (images.dtype.type(value) if images.dtype.kind == "f" else value)
    return np.where(missing, np.float32(np.nan), images) if missing.any() else images


def cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, FileNotFoundError | PermissionError):
        return f"{(error.strerror or str(error)).lower()} ({error.filename})."
    detail = " ".join(str(error).split())[:200] or type(error).__name__
    return f"it is damaged, cut off or not what its name says ({detail})."


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Say which of several files an error is about."""
    try:
        yield
    except ChoiceNeeded:
        raise
    except Exception as error:
        raise InputError(f"{path.name}: {cause(error)}") from error


def check_size(shape: Iterable[int], dtype: Any, reading: Reading) -> None:
    """Refuse data past the size limit or the free memory, before they are allocated."""
    sides = [int(side) for side in shape]
    size, name = math.prod(sides) * np.dtype(dtype).itemsize, "×".join(map(str, sides))
    if size > reading.size_limit_gb * 1e9:
        raise InputError(
            f"its {name} values take {size / 1e9:.3g} GB, above the size limit of "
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
    raise ChoiceNeeded(f"{problem}. Set variable to one of: {', '.join(names)}.", names)
