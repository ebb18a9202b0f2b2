"""Compiles on the first start, in other processes: a compiling thread would stall the window."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import napari

from napari_jhbl.model.progress import Progress, Steps

POLL_SECONDS = 0.1
# napari compiles too, and would freeze for 15 s at the first shape that is drawn.
DRAW_SHAPES = """
from napari.layers import Shapes
shapes = Shapes(ndim=2)
for kind in ("line", "rectangle"):
    shapes.add([[[0.0, 0.0], [1.0, 1.0]]], shape_type=kind)
shapes.add([[[0.0, 0.0], [0.0, 4.0], [1.0, 1.0], [4.0, 0.0]]], shape_type="polygon")
"""


def compile_ahead() -> Steps[None]:
    """While the user looks at the data. An error will show when a run meets it."""
    from napari_jhbl.runtime import compiling

    yield from compiling.compile_ahead()
    if not any(Path(napari.__file__).parent.glob("layers/shapes/__pycache__/*.nbi")):
        yield from _in_another_process(DRAW_SHAPES)


def _in_another_process(code: str) -> Steps[None]:
    silent = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code], stdout=silent, stderr=silent
    ) as child:
        try:
            while child.returncode is None:
                yield Progress("Compiling", 1)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(POLL_SECONDS)
        finally:
            child.kill()
