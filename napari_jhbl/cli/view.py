"""The commands that open napari."""

from itertools import count
from pathlib import Path

from napari_jhbl.cli import single
from napari_jhbl.cli.console import say
from napari_jhbl.cli.flags import Inputs
from napari_jhbl.scripting import has_display, require_viewer

SAMPLE = Path("sample:brain")


def view(inputs: Inputs) -> None:
    """Open napari with the JHBL panel and a file, or the output folder of a run."""
    require_viewer()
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
