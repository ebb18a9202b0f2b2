"""Joins the results of a volume's slices into one."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.result import Convergence, Lazy, LazyMaps, Result


def stacked(slices: Sequence[Result]) -> Result:
    """Each map gains a slice axis before its rows."""
    first = slices[0]
    maps: dict[str, Any] = {
        field.name: _stack([getattr(part, field.name) for part in slices])
        for field in fields(Result)
        if isinstance(getattr(first, field.name), np.ndarray) and getattr(first, field.name).size
    }
    lazy = {
        field.name: partial(_stack_later, [getattr(part.lazy, field.name) for part in slices])
        for field in fields(LazyMaps)
    }
    evidence = Evidence.stacked([part.evidence for part in slices if part.evidence])
    return replace(
        first,
        **maps,
        lazy=LazyMaps(**lazy),
        evidence=evidence,
        convergence=_slowest(slices),
        notes=_notes(slices),
        automatic={**first.automatic, "smallest_change": evidence.smallest},
    )


def _stack(planes: Sequence[Any]) -> np.ndarray | None:
    return None if any(plane is None for plane in planes) else np.stack(planes, axis=-3)


def _stack_later(makers: Sequence[Lazy]) -> np.ndarray | None:
    return _stack([make() for make in makers])


def _notes(slices: Sequence[Result]) -> tuple[str, ...]:
    """Of those that differ only in their numbers, the first stands for all."""
    notes: dict[str, str] = {}
    for note in (note for part in slices for note in part.notes):
        notes.setdefault(re.sub(r"[-+]?[\d.]*\d", "", note), note)
    return tuple(notes.values())


def _slowest(slices: Sequence[Result]) -> tuple[Convergence, ...]:
    """Each stage's course in the slice where it took longest."""
    stages = zip(*(part.convergence for part in slices), strict=True)
    return tuple(max(runs, key=lambda run: (not run.converged, len(run.steps))) for runs in stages)
