"""Numba's cache of machine code, made quick to load and harmless when it fails."""

import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):
    """What is damaged or cannot be saved is compiled anew."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # Numba notices edits to the kernel's own file only.
        stamps = sorted(map(_checksum, _files_compiled_in(function.__globals__)))
        self._cache_file._source_stamp = (self._cache_file._source_stamp, *stamps)  # noqa: SLF001

    def is_filled(self) -> bool:
        try:
            return bool(self._cache_file._load_index())  # noqa: SLF001
        except Exception:  # a file that was cut off can raise almost anything
            return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would set up its whole compiler here. Finished code needs only the runtime.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _files_compiled_in(names: dict[str, Any]) -> set[str]:
    """Those of the compiled functions that a module has imported, and of theirs in turn."""
    files = set()
    for value in names.values():
        source = getattr(getattr(value, "__wrapped__", None), "__globals__", names)
        if source is not names and type(value).__module__.startswith(("numba", __package__)):
            files |= {source["__file__"], *_files_compiled_in(source)}
    return files


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())
