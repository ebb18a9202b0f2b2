"""Makes each declared setting a flag."""

import inspect
import os
import tempfile
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer
from typer.core import TyperCommand

from napari_jhbl.model.declaration import Declaration, Declared
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.simulation import Simulation
from napari_jhbl.saving.formats import FORMATS, checked_formats
from napari_jhbl.solvers import MASK_SETTINGS, all_methods

Given: TypeAlias = dict[str, Any]  # the settings that were on the command line
GROUPS: dict[str, tuple[type[Declared], str]] = {
    "settings": (Settings, "Recovery"),
    "simulation": (Simulation, "Simulation"),
    "reading": (Reading, "Reading the input"),
}
MASK_PANEL = "What counts as change"


def _as_last_resort(output: Path) -> Path:
    """Matplotlib needs a temporary folder, and a container may let us write to the output alone."""
    try:
        tempfile.gettempdir()
    except FileNotFoundError:
        places = (output.absolute(), *output.absolute().parents)
        os.environ["TMPDIR"] = str(next(filter(os.path.isdir, places)))
    return output


Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT",
        help="A file, a folder of frames, the frames' files, or a sample such as sample:brain.",
        show_default=False,
    ),
]
Output = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="DIR", help="Where to write.", callback=_as_last_resort),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that are in the way.")]
Uncertainty = Annotated[
    bool,
    typer.Option("--uncertainty", help="Also write each pixel's error bar. It takes longer."),
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help=f"Also write the maps for another tool: {', '.join(FORMATS)}. Repeat it for several.",
        show_default=False,
    ),
]


class Command(TyperCommand):
    """Its help lists the methods. Other packages may add some, and finding those takes time."""

    def format_help(self, context: Any, formatter: Any) -> None:
        options: list[Any] = [p for p in self.params if p.name in ("method", "methods")]
        for option in options:
            option.help += "".join(f" {name} = {m.label}." for name, m in all_methods().items())
        super().format_help(context, formatter)


def given_formats(words: list[str] | None) -> tuple[str, ...]:
    return checked_formats(",".join(words or ()).replace(",", " ").split())


def with_flags(*, without: Collection[str] = ()) -> Callable[[Callable[..., None]], Any]:
    """Replace a command's parameters named in GROUPS by a flag for each of the group's settings."""

    def decorate(command: Callable[..., None]) -> Any:
        parameters = inspect.signature(command).parameters
        groups = {name: GROUPS[name] for name in parameters if name in GROUPS}

        @wraps(command)
        def gathered(**values: Any) -> None:
            for name, (group, _) in groups.items():
                given = {key: values.pop(key, None) for key in group.declarations()}
                values[name] = {key: value for key, value in given.items() if value is not None}
            if area := values.get("settings", {}).get("within"):
                # A record or a worker must find it from any directory.
                values["settings"]["within"] = os.path.normpath(Path(area).expanduser().absolute())
            command(**values)

        own = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters.values() if p.name not in groups]
        flags = [
            _flag(declared, MASK_PANEL if declared.name in MASK_SETTINGS else panel)
            for group, panel in groups.values()
            for declared in group.declarations().values()
            if declared.name not in without
        ]
        gathered.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
        return gathered

    return decorate


def _flag(declared: Declaration, panel: str) -> inspect.Parameter:
    text = declared.help
    if declared.choices:
        text += f" One of: {', '.join(declared.choices)}."
    unset = "none" if declared.name in ("baseline", "within") else "automatic"
    shown = unset if declared.default is None else str(declared.default)
    option = typer.Option(help=text, show_default=shown, rich_help_panel=panel)
    kind: Any = Annotated[declared.kind | None, option]
    return inspect.Parameter(
        declared.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
    )
