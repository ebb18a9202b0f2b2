"""Kernels compile ahead in other processes, and survive a cache that fails."""

import errno
import importlib
import runpy
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching
from scenes import coil_maps, kspace_of, moving_square

import napari_jhbl as jhbl
from napari_jhbl.model.progress import finish
from napari_jhbl.runtime import compiled, compiling, kernel_cache
from napari_jhbl.runtime.compiling import COMPILING, compile_ahead, ensure_compiled
from napari_jhbl.runtime.kernel_types import declared_types

SOURCE = """
from napari_jhbl.runtime.compiled import kernel
from factors import factor

@kernel
def double(number: int) -> int:
    return factor() * number
"""
FACTOR = """
from napari_jhbl.runtime.compiled import helper

@helper
def factor():
    return 2
"""


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Imports one small kernel anew, as the next run would."""
    (tmp_path / "doubling.py").write_text(SOURCE)
    (tmp_path / "factors.py").write_text(FACTOR)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiled, "KERNELS", [])
    monkeypatch.setattr(compiling, "KERNELS", compiled.KERNELS)

    def forget():
        for module in ("doubling", "factors"):
            sys.modules.pop(module, None)
        compiled.KERNELS.clear()
        kernel_cache._checksum.cache_clear()

    yield lambda: forget() or importlib.import_module("doubling").double
    forget()


def test_another_process_compiles_it(new_kernel):
    kernel = new_kernel()
    assert {step.stage for step in ensure_compiled(kernel)} == {COMPILING}
    assert kernel(21) == 42
    assert kernel.stats.cache_hits
    assert not list(ensure_compiled(new_kernel()))


def test_dropping_the_job_ends_its_processes(new_kernel):
    steps = ensure_compiled(kernel := new_kernel())
    next(steps), next(steps)
    worker = compiling._workers[-1]
    assert worker.poll() is None
    steps.close()
    assert worker.poll() is not None
    assert not compiled.is_ready(kernel)


def test_an_edit_to_a_helper_in_another_file_is_noticed(new_kernel, tmp_path):
    assert new_kernel()(1) == 2
    (tmp_path / "factors.py").write_text(FACTOR.replace("2", "30"))
    assert new_kernel()(1) == 30


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_cache_that_was_cut_off_is_filled_again(new_kernel, files, kept):
    (first := new_kernel())(1)
    (damaged,) = Path(first.stats.cache_path).glob(files)
    damaged.write_bytes(damaged.read_bytes()[:kept])
    assert new_kernel()(21) == 42
    assert (third := new_kernel())(21) == 42
    assert third.stats.cache_hits


@pytest.mark.parametrize(
    "failing",
    [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "_open_for_write")],
)
def test_a_kernel_runs_where_nothing_can_be_written(new_kernel, monkeypatch, failing):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(*failing, refuse)
    assert new_kernel()(21) == 42


def test_a_kernel_runs_where_no_process_can_be_started(new_kernel, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    finish(ensure_compiled(kernel := new_kernel()))
    assert kernel(21) == 42


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    with pytest.raises(jhbl.InputError, match="NUMBA_DISABLE_JIT"):
        runpy.run_path(compiled.__file__)


def test_jobs_call_the_kernels_with_the_types_that_were_compiled_ahead():
    finish(compile_ahead())
    images = moving_square()
    mask = np.broadcast_to(np.random.default_rng(0).random((4, 40, 1)) < 0.8, images.shape)
    for data in (
        jhbl.Measurements(kspace_of(images[:, None] * coil_maps(images.shape[1:])), mask),
        jhbl.simulate(images, pattern="spokes"),
    ):
        jhbl.recover(data)
    jhbl.recover(images, "refined")
    for kernel in compiled.KERNELS:
        declared = declared_types(kernel.py_func)
        assert not (declared and kernel.signatures) or declared in kernel.signatures, kernel
