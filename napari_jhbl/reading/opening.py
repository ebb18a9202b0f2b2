"""From a path to data, with an account of what was found and assumed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence
from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import duration
from napari_jhbl.reading import Source
from napari_jhbl.reading.axes import Layout, lay_out, looks_like_coils
from napari_jhbl.reading.formats import load_paths
from napari_jhbl.reading.isolation import safely
from napari_jhbl.reading.stored import Stored, cause, check_size, with_no_data
from napari_jhbl.samples import sample

SAMPLE_PREFIX = "sample:"


@dataclass(frozen=True)
class Opened:
    data: Data
    name: str

    def account(self) -> list[str]:
        """All that was found and assumed, line by line."""
        data, geometry = self.data, self.data.geometry
        frames, size = data.shape[0], "×".join(map(str, data.shape[1:]))
        kind = "images" if isinstance(data, ImageSequence) else "k-space"
        coils = (
            "" if isinstance(data, ImageSequence) or data.coils == 1 else f", {data.coils} coils"
        )
        notes = list(data.notes)
        if geometry.pixel_size:
            rows, columns = geometry.pixel_size
            notes.append(f"Pixel size: {rows:g} × {columns:g} {geometry.unit or 'units'}.")
        if geometry.frame_interval:
            interval = duration(geometry.frame_interval, geometry.time_unit)
            notes.append(f"Frames are {interval} apart on average.")
        if geometry.geotags:
            notes.append("It is georeferenced, as exported TIFFs will be.")
        heading = f"{self.name}: {kind}, {frames} frame{'s' * (frames != 1)} of {size}{coils}"
        return [heading, *(f"  {note}" for note in notes)]


def open_source(source: Source, reading: Reading) -> Opened:
    paths = as_paths(source)
    if str(paths[0]).startswith(SAMPLE_PREFIX):
        name = str(paths[0]).removeprefix(SAMPLE_PREFIX)
        return Opened(sample(name), name)
    with blame(paths):
        return safely(paths, _open, paths, reading)


def _open(paths: list[Path], reading: Reading) -> Opened:
    stored = load_paths(paths, reading)
    return Opened(interpret(stored, reading), source_name(paths))


def as_paths(source: Source) -> list[Path]:
    listed = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not listed:
        raise InputError("No file is chosen.")
    return [Path(path).expanduser() for path in listed]


def absolute(path: Path) -> Path:
    """So that a record or a worker finds the input from any directory."""
    return path if str(path).startswith(SAMPLE_PREFIX) else Path(os.path.normpath(path.absolute()))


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
        raise InputError(f"Cannot read {name}: {error}") from error.__cause__
    except Exception as error:
        # Libraries meet a damaged file with any exception at all.
        raise InputError(f"Cannot read {name}: {cause(error)}") from error


def interpret(stored: Stored, reading: Reading) -> Data:
    if stored.make:
        layout = lay_out(stored, reading.model_copy(update={"axes": None}), kspace=True)
        data = stored.make(layout.chosen["z"])
        named = [f"Variable: {stored.variable}."] if stored.variable else []
        data.notes = (*named, *layout.notes()[1:], *stored.notes, *data.notes)
        return data
    if stored.dtype.kind not in "biufc" or not stored.shape or 0 in stored.shape:
        raise InputError(f"it holds no images, but {stored.dtype} values of shape {stored.shape}.")
    content, why = reading.content, "as set"
    if content == "auto" and stored.content:
        content, why = stored.content, "as the file says"
    elif content == "auto":
        content, why = _detect_content(stored, reading)
    layout = lay_out(stored, reading, kspace=content == "kspace")
    values = _fetch(stored, layout, reading)
    if (
        content == "kspace"
        and layout.assumed
        and "c" not in layout.axes
        and looks_like_coils(values)
    ):
        layout = replace(layout, axes=layout.axes.replace("t", "c"))
        values = values.swapaxes(0, 1)
    notes = [
        *([f"Variable: {stored.variable}."] if stored.variable else []),
        f"Content: {'k-space' if content == 'kspace' else 'images'}, {why}.",
        *layout.notes(),
        *stored.notes,
    ]
    if content == "kspace":
        from napari_jhbl.reading.kspace import as_measurements

        return as_measurements(values, stored, layout, reading, notes)
    images = with_no_data(values[:, 0], stored, reading)
    if images.dtype.kind in "fc" and (missing := np.isnan(images).mean()):
        notes.append(f"No-data: {missing:.1%} of the pixels.")
    images = images if "y" in layout.axes else images[:, 0]
    return ImageSequence(
        images,
        noise=stored.noise,
        sar_values=stored.sar_values,
        geometry=layout.geometry(stored),
        notes=notes,
    )


def _fetch(stored: Stored, layout: Layout, reading: Reading) -> np.ndarray:
    index = layout.index()
    check_size(
        (n for n, i in zip(stored.shape, index, strict=True) if isinstance(i, slice)),
        stored.dtype,
        reading,
    )
    return layout.arrange(np.asarray(stored.fetch(index)))


def _detect_content(stored: Stored, reading: Reading) -> tuple[Literal["images", "kspace"], str]:
    if stored.dtype.kind != "c":
        return "images", "since the values are real"
    values = _fetch(stored, lay_out(stored, reading, kspace=True), reading)
    from napari_jhbl.reading.kspace import looks_like_kspace  # SciPy must not delay a refusal

    if looks_like_kspace(values):
        return "kspace", "assumed since the energy gathers at one frequency"
    return "images", "complex; assumed since the energy does not gather as that of k-space does"
