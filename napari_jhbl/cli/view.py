"""The commands that open napari."""

import os
import sys
from importlib.util import find_spec
from itertools import count
from pathlib import Path

from napari_jhbl.cli import single
from napari_jhbl.cli.console import say
from napari_jhbl.cli.flags import Inputs
from napari_jhbl.model.errors import InputError

SAMPLE = Path("sample:brain")


def view(inputs: Inputs) -> None:
    """Open napari with the JHBL panel and a file, or the output folder of a run."""
    if not has_display():
        raise InputError("There is no display to open napari on. `jhbl run` needs none.")
    if not any(map(find_spec, ("PyQt5", "PyQt6", "PySide6"))):
        raise InputError('napari needs a Qt binding: pip install "napari[pyqt6]"')
    from napari_jhbl.gui.launch import launch

    launch(inputs)


def demonstrate() -> None:
    """The MRI sample in napari. Without a display, the same job into a new folder."""
    if has_display():
        view([SAMPLE])
        return
    names = (Path("jhbl-output", f"sample-{number}") for number in count(1))
    folder = next(name for name in names if not name.exists())
    say("There is no display, so the MRI sample runs without the viewer.")
    single.simulate(inputs=[SAMPLE], output=folder)
    single.run(inputs=[folder / single.MEASUREMENTS], output=folder)


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
