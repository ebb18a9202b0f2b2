"""A `Geometry` from the JSON in which any release saved it."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from napari_jhbl.model.geometry import Geometry


def saved_geometry(saved: Mapping[str, Any]) -> Geometry:
    """Keys that are no part of a geometry, such as a version, are passed over."""
    return Geometry(**{f.name: _frozen(saved[f.name]) for f in fields(Geometry) if f.name in saved})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
