"""What the commands print. Users' text is never read as markup."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO, TypeVar

from napari_jhbl.model.notes import is_warning, warning
from napari_jhbl.model.progress import Progress, Steps, finish

if TYPE_CHECKING:
    from rich.console import Console

T = TypeVar("T")
LOG_SECONDS = 60


def console(errors: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=errors, markup=False, highlight=False, emoji=False)


def say(*lines: str, errors: bool = False, style: str | None = None) -> None:
    """Rich is slow to import, so it is left to a terminal, where it keeps text above the bar."""
    stream = sys.stderr if errors else sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        # A file name or a terminal may lack a character; that must not end the run.
        printable = line.encode(encoding, "replace").decode(encoding)
        if stream.isatty():
            console(errors).print(printable, soft_wrap=True, style=style)
        else:
            _log(printable, stream)


def say_notes(notes: Iterable[str]) -> None:
    """Warnings go to the error stream, and stand out."""
    for note in notes:
        say(note, errors=True, style="bold yellow") if is_warning(note) else say(f"  {note}")


def warn(message: str) -> None:
    say_notes([warning(message)])


def say_account(lines: Iterable[str]) -> None:
    heading, *notes = lines
    say(heading)
    say_notes(map(str.strip, notes))


def complain(message: str) -> None:
    say(f"Error: {message}", errors=True, style="bold red")


@contextmanager
def progress_bar(logged: bool = True) -> Iterator[Callable[[Progress], None]]:
    """A bar on a terminal. In a log, a line for each stage, and one a minute within a long one."""
    if not sys.stderr.isatty():
        yield _logger() if logged else lambda _: None
        return
    from rich import progress as bars

    with bars.Progress(
        bars.TextColumn("{task.description:<28}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=console(errors=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda step: bar.update(task, description=step.stage, completed=step.fraction)


def with_bar(steps: Steps[T], logged: bool = True) -> T:
    with progress_bar(logged) as report:
        try:
            return finish(steps, report)
        finally:
            steps.close()  # after Ctrl-C, so that the job tidies its folder now


def _log(line: str, stream: TextIO) -> None:
    """A pipe that was closed, as by `head`, or a log on a full disk must not end the run."""
    try:
        print(line, file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _logger() -> Callable[[Progress], None]:
    logged: dict[str, float] = {}

    def log(progress: Progress) -> None:
        if time.monotonic() - logged.get(progress.stage, -math.inf) > LOG_SECONDS:
            logged[progress.stage] = time.monotonic()
            say(f"{progress.fraction:4.0%} {progress.stage}")

    return log
