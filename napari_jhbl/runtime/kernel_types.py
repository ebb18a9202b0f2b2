"""Annotations that tell a kernel's argument types, so that it can be compiled before any call.

An array is ``Annotated[np.ndarray, dtype, dimensions]``, and is contiguous.
"""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numba import from_dtype, types

Floats1D = Annotated[np.ndarray, np.float32, 1]
Floats2D = Annotated[np.ndarray, np.float32, 2]
Floats3D = Annotated[np.ndarray, np.float32, 3]
Floats4D = Annotated[np.ndarray, np.float32, 4]
Floats5D = Annotated[np.ndarray, np.float32, 5]
Complexes1D = Annotated[np.ndarray, np.complex64, 1]
Indices1D = Annotated[np.ndarray, np.intp, 1]
Indices2D = Annotated[np.ndarray, np.intp, 2]
Indices3D = Annotated[np.ndarray, np.intp, 3]


def declared_types(function: Callable[..., Any]) -> tuple[Any, ...] | None:
    """Numba's types of a function's arguments. None if an array is annotated without its type."""
    hints = get_type_hints(function, include_extras=True)
    hints.pop("return", None)
    return _all(*hints.values()) if len(hints) == function.__code__.co_argcount else None


def _all(*hints: Any) -> tuple[Any, ...] | None:
    found = tuple(map(_numba_type, hints))
    return None if None in found else found


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        _, dtype, dimensions = get_args(hint)
        return types.Array(from_dtype(np.dtype(dtype)), dimensions, "C")
    if get_origin(hint) is tuple:
        members = _all(*get_args(hint))
        return members and types.BaseTuple.from_types(members)
    if hasattr(hint, "_fields"):
        members = _all(*get_type_hints(hint, include_extras=True).values())
        return members and types.BaseTuple.from_types(members, hint)
    return from_dtype(np.dtype(hint)) if hint in (bool, int, float) else None
