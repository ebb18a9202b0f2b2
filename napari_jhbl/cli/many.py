"""The commands that run on Dask: batch and tiles."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from napari_jhbl.cli.console import complain, progress_bar, say, warn
from napari_jhbl.cli.flags import (
    Formats,
    Given,
    Inputs,
    Output,
    Overwrite,
    Uncertainty,
    given_formats,
    with_flags,
)
from napari_jhbl.cli.outcome import say_outcome
from napari_jhbl.cli.single import job_for, repeats_uncertainty, warn_of_unused
from napari_jhbl.model.notes import WARNING, is_warning
from napari_jhbl.model.progress import Progress
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import count, duration, number

TILE = 512
SOME_FAILED = 1

Sequences = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT", help="Sequences, or folders of them.", show_default=False),
]
WorkerCount = Annotated[
    int | None, typer.Option(min=1, help="Local workers.", show_default="one for each core")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A running Dask cluster that sees the same files."),
]
Side = Annotated[int | None, typer.Option(help="A tile's side in pixels.", show_default=str(TILE))]


@with_flags()
def batch(
    inputs: Sequences,
    output: Output,
    settings: Given,
    reading: Given,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    uncertainty: Uncertainty = False,
    formats: Formats = None,
) -> None:
    """Run many sequences, and all slices of each, into a folder apiece.

    With `--slice all`, each is run as one volume. A rerun skips what is finished, and redoes what
    was half done, or has other input or settings.
    """
    from napari_jhbl.saving.record import absolute, record_in
    from napari_jhbl.scale.batch import Outcome, plan, run_batch
    from napari_jhbl.scale.workers import Workers

    chosen, written = Settings(**settings), given_formats(formats)
    warn_of_unused(settings, chosen.method)
    planned = plan(inputs, output, Reading(**reading), chosen, uncertainty)
    items = [replace(item, job=replace(item.job, formats=written)) for item in planned]
    counts = dict.fromkeys(("done", "skipped", "failed"), 0)
    with progress_bar() as show:

        def report(outcome: Outcome) -> None:
            state = "failed" if outcome.error else "skipped" if outcome.skipped else "done"
            counts[state] += 1
            name, ended = outcome.item.folder.relative_to(absolute(output)), sum(counts.values())
            show(Progress(f"{ended}/{len(items)} {state}: {name}", ended / len(items)))
            if outcome.error:
                complain(f"{name}: {outcome.error}")
            elif not outcome.skipped:
                for note in filter(is_warning, record_in(outcome.item.folder).get("notes", ())):
                    warn(f"{name}: {note.removeprefix(WARNING)}")

        show(Progress(f"Starting {count(len(items), 'job')}", 0))
        run_batch(items, Workers(workers, scheduler), report)
    say(", ".join(f"{n} {state}" for state, n in counts.items()) + f" in {output.absolute()}")
    if counts["failed"]:
        raise typer.Exit(SOME_FAILED)


@with_flags(
    without=[
        "method",
        "change_threshold",
        "noise_precision",
        "factor",
        "polynomial_order",
        "weights",
        "tolerance",
        "border",
        "centre",
        "half_shift",
        "trajectory",
        "trajectory_units",
        "image_size",
        "spokes_per_frame",
    ]
)
def tiles(
    inputs: Inputs,
    output: Output,
    settings: Given,
    reading: Given,
    tile: Side = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    uncertainty: Uncertainty = False,
) -> None:
    """Run joint on images larger than memory, in overlapping tiles.

    Writes the folder of `jhbl run`, with each map as OME-Zarr; `jhbl view DIR` opens those lazily.
    If it is killed, the same command goes on from the finished tiles.
    """
    from napari_jhbl.scale.tiles import run_tiles
    from napari_jhbl.scale.workers import Workers

    job, record = job_for(inputs, settings, reading)
    side = record.get("tile", TILE) if tile is None else tile
    uncertainty |= repeats_uncertainty(job, record)
    with progress_bar() as report:
        pool = Workers(workers, scheduler)
        learned = run_tiles(job, output, side, pool, overwrite, report, uncertainty)
    summary = (
        f"joint: {duration(learned['seconds'])}, noise level {number(learned['noise_level'])}."
    )
    say_outcome(output, summary, learned["notes"])
