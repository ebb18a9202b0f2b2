"""The commands that study methods: compare and reproduce."""

from typing import Annotated

import typer

from napari_jhbl.cli.console import console, say, say_account, say_notes, with_bar
from napari_jhbl.cli.flags import Given, Inputs, Output, Overwrite, with_flags
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import COMPARED, all_methods

Methods = Annotated[str, typer.Option(help="Separated by commas, or all.")]
DEFAULT_METHODS = ",".join(COMPARED)
FIGURES = ("edges", "reconstruction", "log error")


@with_flags(without=["method"])
def compare(
    inputs: Inputs,
    output: Output,
    settings: Given,
    reading: Given,
    methods: Methods = DEFAULT_METHODS,
    overwrite: Overwrite = False,
) -> None:
    """Run several methods on the same data, and score them if these were simulated.

    Writes scores.csv, and a picture each of the edges, the images and their errors.
    """
    from rich.table import Table

    from napari_jhbl.reading.opening import open_in_steps
    from napari_jhbl.saving.atomic import replacing
    from napari_jhbl.saving.figures import save_figure
    from napari_jhbl.study import compare as study

    paths = {kind: output / f"{kind.replace(' ', '_')}.png" for kind in FIGURES}
    names = list(all_methods()) if methods == "all" else methods.replace(",", " ").split()
    with replacing([*paths.values(), output / "scores.csv"], overwrite, inputs) as draft:
        opened = with_bar(open_in_steps(inputs, Reading(**reading)), logged=False)
        say_account(opened.account())
        comparison = with_bar(study.compare(opened.data, names, Settings(**settings), opened.name))
        comparison.save_table(draft.new / "scores.csv")
        for kind, figure in comparison.figures().items():
            save_figure(figure, draft.new / paths[kind].name)
    notes = (note for result in comparison.results.values() for note in result.notes)
    say_notes(dict.fromkeys(filter(is_warning, notes)))
    table = Table(*study.COLUMNS[1:], box=None)
    for row in comparison.table():
        table.add_row(*row[1:])
    console().print(table)
    if comparison.truth is None:
        say("There are no scores without a truth. `jhbl simulate` makes data that have one.")
    say(f"Wrote scores.csv and the pictures into {output.absolute()}")


def reproduce(
    output: Output,
    seed: Annotated[int, typer.Option(help="Of the simulated noise.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Redraw the counterpart of each of the paper's eight figures."""
    from napari_jhbl.saving.atomic import replacing
    from napari_jhbl.study import reproduce as study

    with replacing([output / f"{name}.png" for name in study.NAMES], overwrite) as draft:
        paths = with_bar(study.reproduce(draft.new, seed=seed))
    say(f"Wrote {len(paths)} figures into {output.absolute()}")
