"""Kernels compile ahead of a job, and without a cache on disk."""

import sys

import numpy as np
import pytest
from numba.core import caching
from numba.core.dispatcher import Dispatcher
from scenes import coil_maps, kspace_of, moving_square

import napari_jhbl as jhbl
from napari_jhbl.model.progress import finish
from napari_jhbl.runtime.compiled import COMPILING, announce_compiling, kernel
from napari_jhbl.solvers.ahead import compile_ahead


def test_a_kernel_runs_where_no_folder_can_be_written(monkeypatch):
    def refuse(_):
        raise PermissionError("Read-only file system")

    def double(values):
        return 2 * values

    # Permissions would not stop root.
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    compiled = kernel(double)
    assert [step.stage for step in announce_compiling(compiled)] == [COMPILING]
    assert compiled(np.arange(3)).tolist() == [0, 2, 4]
    assert not list(announce_compiling(compiled))


def compiled_versions():
    modules = [module for name, module in sys.modules.items() if name.startswith("napari_jhbl")]
    values = (value for module in modules for value in vars(module).values())
    return {value: len(value.signatures) for value in values if isinstance(value, Dispatcher)}


@pytest.mark.parametrize(("method", "coils"), [("joint", 1), ("joint", 3), ("refined", 1)])
def test_nothing_is_left_to_compile(method, coils):
    finish(compile_ahead())
    before = compiled_versions()
    images = moving_square()
    mask = np.broadcast_to(np.random.default_rng(0).random((4, 40, 1)) < 0.8, images.shape)
    if coils > 1:
        images = images[:, None] * coil_maps(images.shape[1:], coils)
    jhbl.recover(jhbl.Measurements(kspace_of(images), mask), method)
    assert compiled_versions() == before
