"""Which pixels hold no data: by the user's word, the file's, or the look of a swath's border."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import number
from napari_jhbl.reading.meaning.sar_scale import with_checked_scale
from napari_jhbl.reading.meaning.stored import Stored

Window = Callable[[slice, slice], np.ndarray]  # (frames, rows, columns)
FILL_VALUES = (-9999, -32768, -32767, -99999, -999)
FAR = 0.5  # of the other values' range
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


def unfilled(values: np.ndarray) -> np.ndarray:
    """Where a satellite's scene has no data, also if its file fails to declare that."""
    return np.asarray(np.isnan(values) | np.isin(values, (0, *FILL_VALUES)))


def no_data_values(declared: Iterable[Any], reading: Reading) -> list[Any]:
    """The user's value takes the place of the file's."""
    return [v for v in declared if v is not None] if reading.no_data is None else [reading.no_data]


def with_no_data(images: np.ndarray, stored: Stored, reading: Reading) -> np.ndarray:
    marked = stored.no_data is not None and np.isnan(stored.no_data)
    missing = [*([] if marked else no_data_values([stored.no_data], reading)), *stored.fills]
    return unpacked(images, missing) if missing else images


def examined(stored: Stored, reading: Reading, window: Window, size: tuple[int, int]) -> Stored:
    """With the fill value that the file fails to declare, and without a claim that its values
    belie. A few lines of each frame are looked at, so that tiles come to the same end."""
    if min(size) < 2 * LONG_RUN or not (reading.no_data is None or stored.sar_values != "auto"):
        return stored
    lines, rim = _lines(window, size)
    if reading.no_data is None and (fills := _fill_values(lines, rim, stored, reading)):
        note = (
            f"Pixels of {' and '.join(number(fill, 5) for fill in fills)} fill the border and were "
            "taken as no-data. To keep them, set no_data to another value."
        )
        stored = replace(stored, fills=fills, notes=(*stored.notes, note))
    return with_checked_scale(stored, with_no_data(lines, stored, reading))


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


def _fill_values(
    lines: np.ndarray, rim: int, stored: Stored, reading: Reading
) -> tuple[float, ...]:
    """Values that run along the border of noisy data, and are customary or far from the rest."""
    lines = with_no_data(lines, stored, reading)
    border = lines[:, :rim]
    running = np.unique(border[:, 1:][_in_runs(border[:, 1:] == border[:, :-1], LONG_RUN - 1)])
    running = running[np.isfinite(running)]
    flat = np.isin(lines, running) | ~np.isfinite(lines)
    if not running.size or not _is_noisy(lines, flat):
        return ()
    low, high = np.quantile(lines[~flat].real.astype(float), (0, 1))
    fills = []
    for value in running.real.tolist():
        far = not low - FAR * (high - low) <= value <= high + FAR * (high - low)
        if value == 0:
            fills += [0.0] * _zero_is_fill(lines, rim, stored)
        elif value in FILL_VALUES or (far and not stored.pose):
            fills.append(float(value))
    return tuple(fills)


def _zero_is_fill(lines: np.ndarray, rim: int, stored: Stored) -> bool:
    """A scanner's zeros are air, and a file that declares another value is mostly right."""
    zero = lines == 0
    if stored.pose or (zero & ~_in_runs(zero, 2)).sum() > 0.05 * zero.sum():
        return False
    if stored.noise == "speckle" or stored.no_data is not None:
        return stored.noise == "speckle" or _is_moving_swath(lines, zero, rim)
    return stored.geometry.transform is not None or _is_moving_swath(lines, zero, rim)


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
