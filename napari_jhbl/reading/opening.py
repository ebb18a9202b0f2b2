"""From a path to data, with an account of what was found and assumed."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from napari_jhbl.model.data import Data, MeasuredVolume, Measurements
from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps, finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.account import account
from napari_jhbl.reading.helper_process import safely
from napari_jhbl.reading.meaning.axes import Content
from napari_jhbl.reading.meaning.choices import chosen_index
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.meaning.stored import Stored, cause
from napari_jhbl.reading.series.folder import load_paths
from napari_jhbl.reading.slices import every_slice, one_slice
from napari_jhbl.reading.visits.finding import find_visits, notes_if_perhaps_visits
from napari_jhbl.reading.visits.joining import (
    Visits,
    aligned,
    chosen_part,
    frames_as_visits,
    in_order,
    read_visits,
)
from napari_jhbl.samples import sample_in_steps

Source: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
SAMPLE_PREFIX = "sample:"


@dataclass(frozen=True)
class Opened:
    data: Data
    name: str
    slices: int = 1
    slice: int = 0
    automatic: Mapping[str, object] = field(default_factory=dict)  # what unset options stood for

    def account(self) -> list[str]:
        """All that was found and assumed, line by line."""
        data = self.data
        plane = data.slices[0] if isinstance(data, MeasuredVolume) else data
        coils = plane.coils if isinstance(plane, Measurements) else None
        return account(self.name, data.shape, coils, data.notes, data.geometry)


@dataclass(frozen=True)
class Outline:
    """What is known before the data are read. Raw data tell only their slices: the rest is 1."""

    slices: int
    frames: int
    shape: tuple[int, int]
    content: Content
    geometry: Geometry


def open_source(source: Source, reading: Reading) -> Opened:
    return finish(open_in_steps(source, reading))


def open_in_steps(source: Source, reading: Reading) -> Steps[Opened]:
    """For callers that show progress or may cancel, since aligning visits takes seconds."""
    paths = as_paths(source)
    yield Progress("Reading", 0.0)
    if _is_sample(paths[0]):
        return (yield from _open_sample(str(paths[0]).removeprefix(SAMPLE_PREFIX), reading))
    with blame(paths):
        found = safely(paths, _open, paths, reading)
    if isinstance(found, Opened):
        return found
    try:
        data = yield from aligned(found, reading)
    except InputError:
        with blame(paths):  # any other error here is ours, and not the file's
            raise
    automatic = {"content": "images", "variable": found.variable, "visits": "yes"}
    return _with_slices(data, source_name(paths), found.slices, reading, automatic)


def describe(source: Source, reading: Reading) -> list[str]:
    """The account of a source, without the wait for its visits to be aligned."""
    paths = as_paths(source)
    if _is_sample(paths[0]):
        return open_source(paths, reading).account()
    with blame(paths):
        found = safely(paths, _open, paths, reading)
    if isinstance(found, Opened):
        return found.account()
    return account(source_name(paths), found.shape, None, found.notes, found.geometry)


def outline(source: Source, reading: Reading) -> Outline:
    paths = as_paths(source)
    if _is_sample(paths[0]):
        data = (opened := open_source(paths, reading)).data
        frames, rows, columns = (data.shape[0], *(1, *data.shape[1:])[-2:])
        return Outline(opened.slices, frames, (rows, columns), "images", data.geometry)
    with blame(paths):
        return safely(paths, _outline, paths, reading)


def as_paths(source: Source) -> list[Path]:
    listed = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not listed:
        raise InputError("No file is chosen.")
    return [Path(path).expanduser() for path in listed]


def absolute(path: Path) -> Path:
    """So that a record or a worker finds the input from any directory."""
    return path if _is_sample(path) else Path(os.path.normpath(path.absolute()))


def source_name(paths: list[Path]) -> str:
    path = absolute(paths[0]) if len(paths) == 1 else absolute(paths[0]).parent
    return Path(path.name.removesuffix(".gz")).stem if path.is_file() else path.name


@contextmanager
def blame(paths: list[Path]) -> Iterator[None]:
    """Turn whatever reading raises into one message that names the file and the cause."""
    name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    try:
        yield
    except ChoiceNeeded as error:
        raise ChoiceNeeded(f"Cannot read {name}: {error}", error.choices) from None
    except InputError as error:
        said = str(error).removeprefix(f"{paths[0].name}: " if len(paths) == 1 else "")
        raise InputError(f"Cannot read {name}: {said}") from error.__cause__
    except Exception as error:
        # Libraries meet a damaged file with any exception at all.
        raise InputError(f"Cannot read {name}: {cause(error)}") from error


def _is_sample(path: Path) -> bool:
    return str(path).startswith(SAMPLE_PREFIX)


def _open_sample(name: str, reading: Reading) -> Steps[Opened]:
    data = yield from sample_in_steps(name)
    if data.images.ndim < 4:
        return Opened(data, name)
    return _with_slices(chosen_part(data, reading), name, data.shape[1], reading, {})


def _open(paths: list[Path], reading: Reading) -> Opened | Visits:
    if found := find_visits(paths, reading):
        return read_visits(found, reading)
    if reading.visits == "yes":
        reading = reading.model_copy(update={"slice": "all"})
    opened = _opened(load_paths(paths, reading), reading, source_name(paths))
    if reading.visits == "auto" and (len(paths) > 1 or paths[0].is_dir()):
        opened.data.notes += notes_if_perhaps_visits(opened.data)
    return frames_as_visits(opened.data) if reading.visits == "yes" else opened


def _opened(stored: Stored, reading: Reading, name: str) -> Opened:
    stored, layout = decide(stored, reading)
    one_of_several = layout.size("c") > 1 and not layout.other_channels
    found = {
        "content": layout.content,
        "axes": layout.stated or None,
        "variable": stored.variable,
        "channel": layout.chosen.get("c") if one_of_several else None,
    }
    whole = reading.slice == "all" and layout.size("z") > 1
    data = (every_slice if whole else one_slice)(stored, layout, reading)
    return _with_slices(data, name, layout.size("z"), reading, found)


def _with_slices(
    data: Data, name: str, slices: int, reading: Reading, found: Mapping[str, object]
) -> Opened:
    """`found` is what the options would have to be, for these data."""
    z = chosen_index(reading.slice, "z", slices)
    found = {**found, "slice": z if slices > 1 else None}
    unset = (key for key in found if getattr(reading, key) in (None, "auto"))
    automatic = {key: found[key] for key in unset if found[key] is not None}
    return Opened(data, name, slices, z, automatic)


def _outline(paths: list[Path], reading: Reading) -> Outline:
    if found := find_visits(paths, reading):
        first = in_order(found, reading)[0][0]
        slices, rows, columns = map(first.layout.size, "zyx")
        return Outline(slices, len(found.scans), (rows, columns), "images", first.stored.geometry)
    stored, layout = decide(load_paths(paths, reading), reading)
    slices, frames, rows, columns = (max(layout.size(axis), 1) for axis in "ztyx")
    return Outline(slices, frames, (rows, columns), layout.content, layout.geometry(stored))
