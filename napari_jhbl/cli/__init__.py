"""The `jhbl` command."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

RARELY = 200_000  # new objects between two collections; Python's default is under a hundredth


def main(arguments: list[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    with nullcontext() if words[:1] in ([], ["view"]) else _little_collecting():
        from napari_jhbl.cli.commands import dispatch

        dispatch(words)


@contextmanager
def _little_collecting() -> Iterator[None]:
    """The garbage collector walks the libraries' objects as they are imported, and again at exit.

    It finds nothing there, and takes a fifth of a short run.
    """
    usual = gc.get_threshold()
    gc.set_threshold(RARELY)
    try:
        yield
    finally:
        # This counts all objects as old, or the usual threshold would have them walked at once.
        gc.freeze()
        gc.unfreeze()
        gc.set_threshold(*usual)
        atexit.unregister(gc.freeze)
        atexit.register(gc.freeze)
