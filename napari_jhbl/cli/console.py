"""What the commands print. Users' text is never read as markup."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from rich import progress as bars
from rich.console import Console

from napari_jhbl.model.notes import is_warning, warning
from napari_jhbl.model.progress import Progress, Steps, finish

if TYPE_CHECKING:
    from napari_jhbl.reading.opening import Opened

T = TypeVar("T")
LOG_SECONDS = 60


def console(errors: bool = False) -> Console:
    return Console(stderr=errors, markup=False, highlight=False, emoji=False)


def say(*lines: str, errors: bool = False, style: str | None = None) -> None:
    target = console(errors)
    for line in lines:
        # A file name or a terminal may lack a character; that must not end the run.
        printable = line.encode(target.encoding, "replace").decode(target.encoding)
        target.print(printable, soft_wrap=True, style=style)


def say_notes(notes: Iterable[str]) -> None:
    """Warnings go to the error stream, and stand out."""
    for note in notes:
        say(note, errors=True, style="bold yellow") if is_warning(note) else say(f"  {note}")


def warn(message: str) -> None:
    say_notes([warning(message)])


def say_account(opened: "Opened") -> None:
    heading, *notes = opened.account()
    say(heading)
    say_notes(map(str.strip, notes))


def complain(message: str) -> None:
    say(f"Error: {message}", errors=True, style="bold red")


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """A bar on a terminal. In a log, a line for each stage, and one a minute within a long one."""
    target, stages = console(errors=True), dict[str, float]()
    columns = (bars.TextColumn("{task.description:<28}", markup=False), bars.BarColumn())
    with bars.Progress(
        *columns,
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=target,
        transient=True,
        disable=not target.is_terminal,
    ) as bar:
        task = bar.add_task("", total=1)

        def report(progress: Progress) -> None:
            bar.update(task, description=progress.stage, completed=progress.fraction)
            silent = time.monotonic() - stages.get(progress.stage, -math.inf)
            if not target.is_terminal and silent > LOG_SECONDS:
                stages[progress.stage] = time.monotonic()
                say(f"{progress.fraction:4.0%} {progress.stage}")

        yield report


def with_bar(steps: Steps[T]) -> T:
    with progress_bar() as report:
        return finish(steps, report)
