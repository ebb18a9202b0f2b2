"""Compiles inner loops. They release the GIL, and Numba caches them where it can."""

from functools import partial
from pathlib import Path
from typing import Any

from numba import njit

from napari_jhbl.model.progress import Progress, Steps

COMPILING = "Compiling (first run only)"

# No `parallel`: Numba's fallback thread layer aborts when two threads enter it. See `threads`.
_compiled: Any = partial(njit, nogil=True, fastmath=True, error_model="numpy")
inlined: Any = njit(inline="always", fastmath=True, error_model="numpy")


def kernel(function: Any) -> Any:
    try:
        return _compiled(cache=True)(function)
    except RuntimeError:  # neither the package nor the home folder can be written to
        return _compiled()(function)


def announce_compiling(function: Any, fraction: float = 0.0) -> Steps[None]:
    """Say so if the next call of a kernel will take seconds to compile."""
    if not function.signatures and not _is_cached(function):
        yield Progress(COMPILING, fraction)


def _is_cached(function: Any) -> bool:
    if function.stats.cache_path is None:
        return False
    source = Path(function.py_func.__code__.co_filename)
    indexes = Path(function.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)
