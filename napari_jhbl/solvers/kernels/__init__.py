"""The solvers' compiled inner loops."""

from napari_jhbl.model.compiled import announce_compiling, kernel

__all__ = ["announce_compiling", "kernel"]
