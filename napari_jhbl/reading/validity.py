"""Which pixels hold no data: by the user's word, the file's, or the look of a swath's border."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import number
from napari_jhbl.reading.stored import Stored

Window = Callable[[slice, slice], np.ndarray]  # (frames, rows, columns)
NETCDF_FILL, LOWEST = 9.969209968386869e36, float(np.finfo("f4").min)
FILL_VALUES = (-9999, -32768, -32767, -99999, -999, NETCDF_FILL, LOWEST, 0)
LARGEST_FOR_COLUMNS = 2**22
LONG_RUN = 8  # of equal pixels, which noise does not make


def unpacked(
    raw: np.ndarray, missing: Iterable[Any] = (), scale: Any = 1, offset: Any = 0
) -> np.ndarray:
    """Stored numbers as values, with NaN for those that stand for no-data."""
    absent = np.zeros(raw.shape, bool)
    for value in missing:
        with np.errstate(over="ignore"):
            absent |= raw == (raw.dtype.type(value) if raw.dtype.kind == "f" else value)
    if np.any(np.not_equal(scale, 1)) or np.any(offset):
        raw = (raw * np.asarray(scale, float) + offset).astype(np.result_type(raw, np.float32))
    return np.where(absent, np.float32(np.nan), raw) if absent.any() else raw


def no_data_values(declared: Iterable[Any], reading: Reading) -> list[Any]:
    """The user's value takes the place of the file's."""
    return [v for v in declared if v is not None] if reading.no_data is None else [reading.no_data]


def with_no_data(images: np.ndarray, stored: Stored, reading: Reading) -> np.ndarray:
    if stored.no_data is not None and np.isnan(stored.no_data):
        return images
    return unpacked(images, no_data_values([stored.no_data], reading))


def examined(stored: Stored, reading: Reading, window: Window, size: tuple[int, int]) -> Stored:
    """With the fill value that the file fails to declare, and without a claim that its values
    belie. A few lines of each frame are looked at, so that tiles come to the same end."""
    undeclared = stored.no_data is None and reading.no_data is None
    claims_power = stored.sar_values in ("amplitude", "intensity")
    if min(size) < 2 * LONG_RUN or not (undeclared or claims_power):
        return stored
    lines, rim = _lines(window, size)
    on_a_map = stored.geometry.transform is not None or stored.noise == "speckle"
    if undeclared and (fill := _fill_value(lines, rim, on_a_map)) is not None:
        note = (
            f"Pixels of {number(fill, 5)} fill the border and were taken as no-data. To keep "
            "them, set no_data to another value."
        )
        stored = replace(stored, no_data=fill, notes=(*stored.notes, note))
    values = with_no_data(lines, stored, reading)
    if claims_power and values.dtype.kind != "c" and (values < 0).sum() > (values > 0).sum():
        note = f"The file speaks of {stored.sar_values}, but most values are negative."
        stored = replace(stored, sar_values="auto", notes=(*stored.notes, note))
    return stored


def _lines(window: Window, size: tuple[int, int]) -> tuple[np.ndarray, int]:
    """(frames, n), and how many of them, at the start, are the frame's border."""
    height, width = size
    # To read one column of a large file is to decode all of it.
    large = height * width > LARGEST_FOR_COLUMNS
    inner = np.linspace(0, height, 17 if large else 3, dtype=int)[1:-1].tolist()
    rows = [window(slice(y, y + 1), slice(None))[:, 0] for y in (0, height - 1, *inner)]
    edges = () if large else (0, width - 1, width // 2)
    columns = [window(slice(None), slice(x, x + 1))[..., 0] for x in edges]
    lines = np.concatenate([*rows[:2], *columns[:2], *rows[2:], *columns[2:]], axis=1)
    return lines, 2 * width + 2 * height * (not large)


def _fill_value(lines: np.ndarray, rim: int, on_a_map: bool) -> float | None:
    for value in FILL_VALUES:
        filled = np.isnan(unpacked(lines, [value])) & (lines == lines)
        if not (_in_runs(filled, LONG_RUN)[:, :rim].any() and _is_noisy(lines, filled)):
            continue
        strays = (filled & ~_in_runs(filled, 2)).sum() > 0.05 * filled.sum()
        if value or (not strays and (on_a_map or _is_moving_swath(lines, filled, rim))):
            return float(value)
    return None


def _is_moving_swath(lines: np.ndarray, zero: np.ndarray, rim: int) -> bool:
    """Air that a scanner has zeroed surrounds the object, and is dark where it is not zero.
    A frame that is all zeros was never written."""
    if zero[~zero.all(axis=1), :rim].mean(axis=1).max() > 0.6:
        return False
    comes_and_goes = _in_runs(zero & ~zero.all(axis=0), 3).any(axis=0) & ~zero
    if comes_and_goes.sum() < LONG_RUN:
        return False
    sizes = np.nan_to_num(np.abs(lines))
    return bool(np.median(sizes[comes_and_goes]) > np.quantile(sizes[~zero], 0.75) / 4)


def _is_noisy(lines: np.ndarray, filled: np.ndarray) -> bool:
    """Labels, masks and drawings have flat areas of every value."""
    pairs = ~filled[:, 1:] & ~filled[:, :-1]
    return bool(((lines[:, 1:] != lines[:, :-1]) & pairs).sum() > pairs.sum() / 2)


def _in_runs(marked: np.ndarray, length: int) -> np.ndarray:
    """Those that are among at least `length` in a row."""
    windows = np.lib.stride_tricks.sliding_window_view
    starts = windows(marked, length, axis=1).all(axis=-1)
    return windows(np.pad(starts, [(0, 0), (length - 1,) * 2]), length, axis=1).max(axis=-1)
