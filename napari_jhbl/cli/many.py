"""The commands that run on Dask: batch and tiles."""

from pathlib import Path
from typing import Annotated

import typer

from napari_jhbl.cli.console import complain, progress_bar, say, say_notes
from napari_jhbl.cli.flags import Given, Inputs, Output, Overwrite, with_flags
from napari_jhbl.cli.single import job_for
from napari_jhbl.model.progress import Progress
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings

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
) -> None:
    """Run many sequences, and all slices of each, into a folder apiece.

    A rerun skips what is finished, and redoes what was half done or has other settings.
    """
    from napari_jhbl.scale.batch import Outcome, plan, run_batch
    from napari_jhbl.scale.workers import Workers

    items = plan(inputs, output, Reading(**reading), Settings(**settings))
    counts = dict.fromkeys(("done", "skipped", "failed"), 0)
    with progress_bar() as show:

        def report(outcome: Outcome) -> None:
            state = "failed" if outcome.error else "skipped" if outcome.skipped else "done"
            counts[state] += 1
            name, ended = outcome.item.folder.relative_to(output.absolute()), sum(counts.values())
            show(Progress(f"{ended}/{len(items)} {state}: {name}", ended / len(items)))
            if outcome.error:
                complain(f"{name}: {outcome.error}")

        show(Progress(f"Starting {len(items)} jobs", 0))
        run_batch(items, Workers(workers, scheduler), report)
    say(
        ", ".join(f"{count} {state}" for state, count in counts.items())
        + f" in {output.absolute()}"
    )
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
) -> None:
    """Run joint on images larger than memory, in overlapping tiles.

    Writes an OME-Zarr image for each map, and run.json. `jhbl view DIR` opens them lazily.
    """
    from napari_jhbl.scale.tiles import run_tiles
    from napari_jhbl.scale.workers import Workers

    job, record = job_for(inputs, settings, reading)
    side = record.get("tile", TILE) if tile is None else tile
    with progress_bar() as report:
        learned = run_tiles(job, output, side, Workers(workers, scheduler), overwrite, report)
    say_notes(learned["notes"])
    say(f"Noise level {learned['noise_level']:.4g}. Wrote the maps into {output.absolute()}")
