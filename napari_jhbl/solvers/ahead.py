"""Moved to `runtime.compiling`."""

from napari_jhbl.runtime.compiling import compile_ahead

__all__ = ["compile_ahead"]
