"""Reads MATLAB and HDF5 files in a helper process.

Their libraries are written in C, and a damaged file can crash or hang them. That must cost the
user one message, not the viewer with all its layers. The helper is started once and kept. Only
our own calls and their results cross its pipes; no file's content is ever unpickled.
"""

import atexit
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import FORMATS, format_of
from napari_jhbl.reading.formats.archives import SCRATCH, is_archive, members, scratch_folder
from napari_jhbl.reading.meaning.stored import near_memory_limit

T = TypeVar("T")
FRAGILE = ("arrays.matlab", "arrays.hdf5")
PATIENCE_SECONDS, TICK_SECONDS = 10.0, 0.1
SLOWEST_BYTES_PER_SECOND = 1e6

_lock = threading.Lock()
_helpers: dict[int, "subprocess.Popen[bytes]"] = {}  # by our process, since a fork needs its own


def safely(paths: Sequence[Path], function: Callable[..., T], *arguments: Any) -> T:
    """Call a module-level function that reads `paths`: in the helper, if they are fragile."""
    fragile = [file for path in paths for file in _fragile_files(path)]
    if not fragile:
        return _quietly(function, arguments)
    patience = PATIENCE_SECONDS + sum(f.stat().st_size for f in fragile) / SLOWEST_BYTES_PER_SECOND
    with _lock:
        outcome = _ask(_helper(function.__module__), (Path.cwd(), function, arguments), patience)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _quietly(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    """A file may hold any number at all, and the checks of the data come later."""
    with np.errstate(all="ignore"):
        return function(*arguments)


def _fragile_files(path: Path) -> list[Path]:
    endings = tuple(ending for name in FRAGILE for ending in FORMATS[name][0])
    if is_archive(path):
        with suppress(Exception):  # reading it will say what is wrong
            return [path] * any(m.name.lower().endswith(endings) for m in members(path, Reading()))
    if path.is_dir():
        named = [file for file in path.iterdir() if file.name.lower().endswith(endings)]
        return named + [
            f for file in filter(is_archive, path.iterdir()) for f in _fragile_files(file)
        ]
    return [path] if path.is_file() and format_of(path) in FRAGILE else []


def _watch(helper: Any, patience: float, answered: threading.Event) -> None:
    """Ends a helper that has worked or slept for too long. No time counts in which it or this job
    is suspended, or waits for a processor or the disk."""
    import psutil

    with suppress(psutil.Error):
        process, slept = psutil.Process(helper.pid), 0.0
        start = sum(process.cpu_times()[:2])
        while not answered.wait(TICK_SECONDS):
            slept += TICK_SECONDS * (process.status() == psutil.STATUS_SLEEPING or os.name == "nt")
            if max(slept, sum(process.cpu_times()[:2]) - start) > patience:
                helper.kill()
                return


def _ask(helper: Any, request: object, patience: float) -> Any:
    answered = threading.Event()
    watchdog = threading.Thread(target=_watch, args=(helper, patience, answered))
    watchdog.start()
    try:
        pickle.dump(request, helper.stdin)
        helper.stdin.flush()
        return pickle.Unpickler(helper.stdout).load()
    except (EOFError, OSError, pickle.UnpicklingError):
        _stop()
        why = "memory ran out, or it is damaged" if near_memory_limit(math.inf) else "it is damaged"
        raise InputError(f"{why}: the library that reads it crashed or hung.") from None
    except BaseException:
        _stop()  # its answer would be taken for the next file's
        raise
    finally:
        answered.set()
        watchdog.join()


def _helper(module: str) -> "subprocess.Popen[bytes]":
    helper = _helpers.get(os.getpid())
    if helper is None or helper.poll() is not None:
        _stop()
        helper = _helpers[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={
                **os.environ,
                "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                SCRATCH: str(scratch_folder()),
            },
        )
        if helper.stdout is None or not helper.stdout.read(1):
            raise InputError(f"the helper process that reads it did not start ({sys.executable}).")
    return helper


@atexit.register
def _stop() -> None:
    if helper := _helpers.pop(os.getpid(), None):
        with suppress(OSError), helper:
            helper.kill()


def _serve(module: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not land among the answers
    import_module(module)  # before the clock starts: slow imports are not the file's fault
    answers.write(b"!")
    while True:
        answers.flush()
        folder, function, arguments = pickle.load(sys.stdin.buffer)
        os.chdir(folder)
        pickle.dump(_outcome(function, arguments), answers, protocol=5)
        os.chdir(Path(folder.anchor))  # Windows cannot delete a process's directory


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return _quietly(function, arguments)
    except Exception as error:
        return error


if __name__ == "__main__":
    _serve(sys.argv[1])
