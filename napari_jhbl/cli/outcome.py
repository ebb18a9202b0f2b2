"""What a command says of the folder that it wrote."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from napari_jhbl.cli.console import say, say_notes
from napari_jhbl.model.wording import count, event_in_words

LISTED = 3  # events


def say_outcome(folder: Path, summary: str, notes: Iterable[str]) -> None:
    from napari_jhbl.saving.record import record_in

    say(summary)
    say_notes(notes)
    record = record_in(folder)
    if events := record.get("events"):
        say(f"{count(events, 'event')} of change" + (", the largest first:" if events > 1 else ":"))
        say(*_largest_events(folder, record))
    elif events == 0:
        say("No change is marked.")
    regions = record.get("regions")
    table = f", a table of {count(regions, 'changed region')}" if regions else ""
    say(f"Wrote the maps{table} and overview.png into {folder.absolute()}")


def _largest_events(folder: Path, record: dict[str, Any]) -> Iterator[str]:
    from napari_jhbl.reading.formats.saved_geometry import saved_geometry
    from napari_jhbl.saving.folder import EVENTS
    from napari_jhbl.saving.regions import load_table

    table, geometry = load_table(folder / EVENTS), saved_geometry(record["geometry"])
    for index in range(min(LISTED, record["events"])):
        row = {name: column[index].item() for name, column in table.items()}
        what, when, extent = event_in_words(row, geometry, record["shape"])
        axes = ("slice", "row", "column")[1 - len(record["shape"]) :]
        place = ", ".join(f"{axis} {row[axis]:.0f}" for axis in axes)
        ending = "It lasted." if row["lasted"] == "yes" else "It did not last."
        yield f"  {row['event']}. {when}: {extent} around {place} got {what}. {ending}"
