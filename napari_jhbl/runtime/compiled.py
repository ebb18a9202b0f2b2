"""The decorators of compiled inner loops.

Python calls a `kernel`, which releases the GIL and is cached on disk. Only kernels call a `helper`
or an `inlined` function, which is quicker to compile, and may not allocate or return arrays.
"""

from contextlib import suppress
from typing import Any

import numba
from numba.core.registry import CPUDispatcher

from napari_jhbl.model.errors import InputError
from napari_jhbl.runtime.kernel_cache import KernelCache

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the solvers run only as compiled code. Unset that "
        "environment variable, and start again."
    )

COMPILING = "Compiling (first run only)"
KERNELS: list[Any] = []  # of all modules imported so far

_OPTIONS: Any = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Any) -> Any:
    """With the annotations of `kernel_types`, it is compiled ahead, beside the other kernels."""
    # No `parallel`: Numba's fallback thread layer aborts when two threads enter it. See `threads`.
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package nor the home folder can be written to
        compiled._cache = KernelCache(function)  # noqa: SLF001
    KERNELS.append(compiled)
    return compiled


class _Helper(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it again for each constant that it is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


def helper(function: Any, **options: bool) -> Any:
    options |= {"nopython": True, "no_cpython_wrapper": True, "_nrt": False}
    return _Helper(function, targetoptions=_OPTIONS | options)


def inlined(function: Any) -> Any:
    return helper(function, forceinline=True)


def is_ready(compiled: Any) -> bool:
    """Whether a kernel can be called without waiting for the compiler."""
    cache = compiled._cache  # noqa: SLF001
    return bool(compiled.signatures) or (isinstance(cache, KernelCache) and cache.is_filled())
