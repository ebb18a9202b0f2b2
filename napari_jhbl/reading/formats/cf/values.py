"""How CF packs values, and marks those that are missing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.no_data import no_data_values, unpacked
from napari_jhbl.reading.meaning.stored import Index, Stored

Attributes = Mapping[str, Any]
# What netCDF leaves in the parts of a variable that were never written, if it names no fill value.
DEFAULT_FILLS = {"f": 9.969209968386869e36, "i2": -32767, "i4": -2147483647}
NO_TIME = np.iinfo(np.int64).min  # as xarray writes a missing date


@dataclass(frozen=True)
class Variable:
    """A small one that was read whole, such as a coordinate."""

    stored_values: np.ndarray
    attributes: Attributes

    @property
    def values(self) -> np.ndarray:
        if self.stored_values.dtype.kind not in "iuf":
            return self.stored_values
        scale, offset = _packing(self.attributes)
        raw = self.stored_values
        if (
            missing := np.isin(raw, _numbers(self.attributes, "_FillValue")) | (raw == NO_TIME)
        ).any():
            raw = np.where(missing, np.nan, raw)
        return raw if (scale, offset) == (1, 0) else raw * float(scale) + float(offset)


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def said(attributes: Attributes, key: str) -> str:
    """An attribute as text, which some libraries store in an array of one. Empty if absent."""
    return " ".join(map(text, np.ravel(attributes.get(key, "")))).strip()


def with_default_fill(attributes: Attributes, dtype: np.dtype) -> Attributes:
    """Of a netCDF variable."""
    fill = DEFAULT_FILLS.get("f" if dtype.kind == "f" and dtype.itemsize > 2 else dtype.str[1:])
    plain = fill is None or "_Unsigned" in attributes
    return attributes if plain else {"_DefaultFill": fill, **attributes}


def with_values(stored: Stored, attributes: Attributes, reading: Reading) -> Stored:
    """Unpacked, with NaN for what is missing or outside the valid range."""
    kind = _true_type(stored.dtype, attributes)
    missing = _numbers(attributes, "_FillValue", "missing_value", "nodata")
    unwritten = [] if "_FillValue" in attributes else _numbers(attributes, "_DefaultFill")
    lows, highs = (_numbers(attributes, "valid_range", f"valid_{end}") for end in ("min", "max"))
    scale, offset = _packing(attributes)
    if not (missing or lows or highs) and (kind, scale, offset) == (stored.dtype, 1, 0):
        return replace(stored, fills=tuple(map(float, unwritten)))
    # A range of another type than whole stored numbers is one of values.
    of_values = kind.kind in "iu" and any(isinstance(n, np.floating) for n in (*lows, *highs))
    if kind != stored.dtype:
        missing, lows, highs = (
            [n.astype(stored.dtype).astype(kind) if isinstance(n, np.integer) else n for n in own]
            for own in (missing, lows, highs)
        )
    low, high = [*lows, -np.inf][0], [np.inf, *highs][-1]

    def fetch(index: Index) -> np.ndarray:
        raw = np.asarray(stored.fetch(index)).astype(kind, copy=False)
        values = unpacked(raw, [*no_data_values(missing, reading), *unwritten], scale, offset)
        judged = (values if of_values else raw).real
        invalid = (judged < low) | (judged > high)
        return np.where(invalid, np.float32(np.nan), values) if invalid.any() else values

    declared = bool(missing) or reading.no_data is not None
    dtype = np.result_type(kind, np.float32)
    return replace(stored, fetch=fetch, dtype=dtype, no_data=np.nan if declared else None)


def _numbers(attributes: Attributes, *keys: str) -> list[Any]:
    found = (np.ravel(attributes[key]) for key in keys if key in attributes)
    return [value for values in found if values.dtype.kind in "iuf" for value in values]


def _packing(attributes: Attributes) -> tuple[Any, Any]:
    scales, offsets = (_numbers(attributes, key) for key in ("scale_factor", "add_offset"))
    return next(iter(scales), 1), next(iter(offsets), 0)


def _true_type(dtype: np.dtype, attributes: Attributes) -> np.dtype:
    """Classic netCDF has no unsigned numbers, and says so in an attribute."""
    letter = {"true": "u", "false": "i"}.get(said(attributes, "_Unsigned").lower())
    if letter is None or dtype.kind not in "iu":
        return dtype
    return np.dtype(dtype.str.replace(dtype.kind, letter))
