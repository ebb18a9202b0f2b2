"""Compiles kernels into Numba's cache, in one process for each core.

Numba's compiler uses one core and holds the GIL. Other processes leave the caller free, and can be
stopped at any moment. `python -m napari_jhbl.runtime.compiling` compiles everything.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from napari_jhbl.model.progress import Progress, Steps, finish, within
from napari_jhbl.runtime.compiled import COMPILING, KERNELS, is_ready
from napari_jhbl.runtime.kernel_types import declared_types
from napari_jhbl.runtime.threads import thread_count

MOST_WORKERS = 6  # more would only wait for the longest kernel
POLL_SECONDS = 0.03
PACKAGE = Path(__file__).parents[1]

_workers: list[subprocess.Popen[bytes]] = []
_tried: set[Any] = set()


def compile_ahead() -> Steps[None]:
    """Every kernel of the package that is not cached yet. Closing the steps ends the work."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if b"\n@kernel" in path.read_bytes():
            import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    yield from _compile_missing()


def ensure_compiled(needed: Any, fraction: float = 0.0) -> Steps[None]:
    """If a kernel is not cached, compile it along with all others that have been imported."""
    if not is_ready(needed):
        yield Progress(COMPILING, fraction)
        yield from within(_compile_missing(), fraction, fraction)


def _compile_missing() -> Steps[None]:
    """Whatever fails here is compiled by its first call instead, which then shows the error."""
    while any(worker.poll() is None for worker in _workers):  # those of another job
        yield Progress(COMPILING, 0)
        time.sleep(POLL_SECONDS)
    missing = [each for each in KERNELS if each not in _tried and _can_be_cached(each)]
    if missing and sys.executable and not hasattr(sys, "frozen"):  # an app may embed Python
        # Those with the most arguments tend to take longest, and so go first.
        missing.sort(key=lambda each: -each.py_func.__code__.co_argcount)
        with suppress(OSError):
            yield from _in_workers([f"{each.__module__}:{each.__name__}" for each in missing])
        _tried.update(missing)


def _can_be_cached(each: Any) -> bool:
    return bool(each.stats.cache_path and not is_ready(each) and declared_types(each.py_func))


def _in_workers(names: Sequence[str]) -> Steps[None]:
    workers = []
    with TemporaryDirectory(prefix="jhbl-compiling-", ignore_cleanup_errors=True) as claims:
        try:
            for _ in range(min(thread_count(), MOST_WORKERS, len(names))):
                workers.append(_start(claims, names))
                _workers.append(workers[-1])
            while running := sum(worker.poll() is None for worker in workers):
                begun = sum(1 for _ in Path(claims).iterdir())
                yield Progress(COMPILING, max(begun - running, 0) / len(names))
                time.sleep(POLL_SECONDS)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def _start(claims: str, names: Sequence[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __spec__.name, claims, *names],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _work(claims: str, *names: str) -> None:
    """Compile each kernel that no other worker has claimed, by making a folder for it."""
    gc.disable()  # the compiler makes many objects, and the process is short-lived
    if hasattr(os, "nice"):
        os.nice(5)  # the viewer comes first
    for index, name in enumerate(names):
        with suppress(FileExistsError):
            Path(claims, str(index)).mkdir()
            module, function = name.split(":")
            compiled = getattr(import_module(module), function)
            compiled.compile(declared_types(compiled.py_func))
    os._exit(0)


if __name__ == "__main__":
    _work(*sys.argv[1:]) if sys.argv[1:] else finish(compile_ahead())
