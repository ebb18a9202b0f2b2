"""The table of commands. Each imports what it needs when it runs, so that help is instant."""

import sys
from typing import Annotated

import typer

from napari_jhbl.cli import many, redraw, single, study, view
from napari_jhbl.cli.console import complain
from napari_jhbl.cli.flags import Command
from napari_jhbl.model.errors import InputError

BAD_INPUT = 2
COMMANDS = (
    view.view,
    single.info,
    single.simulate,
    single.run,
    redraw.redraw,
    study.compare,
    study.reproduce,
    many.batch,
    many.tiles,
)


def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Edge maps, change maps and images from noisy Fourier data with missing bands.

    With no command, opens napari with the JHBL panel and a sample.
    """
    if version:
        from napari_jhbl import __version__

        typer.echo(f"napari-jhbl {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        view.demonstrate()


def dispatch(words: list[str]) -> None:
    try:
        _app(words)(words, prog_name="jhbl")
    except InputError as error:
        complain(str(error).replace("or overwrite.", "or add --overwrite."))
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain("The machine ran out of memory. Take a crop, or use `jhbl tiles`.")
        sys.exit(BAD_INPUT)


def _app(words: list[str]) -> typer.Typer:
    """With only the command that is named, since making the flags of all takes a while."""
    app = typer.Typer(
        callback=start,
        invoke_without_command=True,
        add_completion=False,
        rich_markup_mode="markdown",
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in [c for c in COMMANDS if words[:1] == [c.__name__]] or COMMANDS:
        app.command(cls=Command)(command)
    return app
