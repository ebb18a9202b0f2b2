"""The command that marks the change in a saved folder anew."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from napari_jhbl.cli.console import progress_bar, with_bar
from napari_jhbl.cli.flags import Formats, Given, Overwrite, given_formats, with_flags
from napari_jhbl.cli.many import Scheduler, WorkerCount
from napari_jhbl.cli.outcome import say_outcome
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import MASK_SETTINGS

if TYPE_CHECKING:
    from napari_jhbl.reading.output_folder import Saved

Folder = Annotated[
    Path,
    typer.Argument(metavar="FOLDER", help="What run, batch or tiles wrote.", show_default=False),
]
Elsewhere = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Where to write.", show_default="FOLDER"),
]
Reset = Annotated[
    bool, typer.Option("--reset", help="Start from the default mask settings, not the folder's.")
]


@with_flags(without=set(Settings.declarations()) - set(MASK_SETTINGS))
def redraw(
    folder: Folder,
    settings: Given,
    output: Elsewhere = None,
    overwrite: Overwrite = False,
    reset: Reset = False,
    formats: Formats = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Mark the change in a saved result anew, with no new recovery.

    Rewrites the maps of change, the tables and the pictures. A setting that is not given stays as
    the folder has it.
    """
    from napari_jhbl.jobs.reopened import redrawing_folder
    from napari_jhbl.reading.output_folder import require_results
    from napari_jhbl.saving.folder import slice_folder

    defaults = {name: getattr(Settings(), name) for name in MASK_SETTINGS if reset}
    changes, written = defaults | settings, given_formats(formats)
    for saved in require_results(folder):
        if saved.tiled:
            if output or written:
                raise InputError("A tiled result is redrawn in its own folder and format.")
            _redraw_tiles(saved, changes, workers, scheduler)
            continue
        target = (
            output if output is None or saved.slice is None else slice_folder(output, saved.slice)
        )
        result = with_bar(redrawing_folder(saved, changes, target, overwrite, written))
        notes = [note for note in result.notes if note not in saved.notes]
        say_outcome(target or saved.folder, result.summary(), notes)


def _redraw_tiles(saved: "Saved", changes: Given, count: int | None, scheduler: str | None) -> None:
    from napari_jhbl.saving.evidence import needs_new_run

    if not saved.whole:
        raise needs_new_run("redrawn")
    from napari_jhbl.scale.tiles import redraw_tiles
    from napari_jhbl.scale.workers import Workers

    settings = Settings(**saved.settings.model_dump() | changes)
    with progress_bar() as report:
        record = redraw_tiles(saved.folder, settings, Workers(count, scheduler), report)
    notes = [note for note in record["notes"] if note not in saved.notes]
    say_outcome(saved.folder, "The tiles are redrawn.", notes)
