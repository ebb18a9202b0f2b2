"""What a command says of the folder that it wrote."""

import csv
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from napari_jhbl.cli.console import say, say_notes
from napari_jhbl.model.wording import count, number

LISTED = 3  # events


def say_outcome(folder: Path, summary: str, notes: Iterable[str]) -> None:
    from napari_jhbl.saving.folder import EVENTS
    from napari_jhbl.saving.record import record_in

    say(summary)
    say_notes(notes)
    record = record_in(folder)
    if events := record.get("events"):
        say(f"{count(events, 'event')} of change" + (", the largest first:" if events > 1 else ":"))
        with (folder / EVENTS).open(encoding="utf-8-sig", newline="") as file:
            say(*(f"  {_in_words(row)}" for row in islice(csv.DictReader(file), LISTED)))
    elif record["shape"][0] > 1:
        say("No change is marked.")
    regions = record.get("regions")
    table = f", a table of {count(regions, 'changed region')}" if regions else ""
    say(f"Wrote the maps{table} and overview.png into {folder.absolute()}")


def _in_words(event: dict[str, str]) -> str:
    """As in: 1. 2.5 km² got darker by 6 dB on 2021-03-04, around row 9, column 40. It lasted."""
    axes = filter(event.__contains__, ("slice", "row", "column"))
    place = ", ".join(f"{axis} {float(event[axis]):.0f}" for axis in axes)
    what = f"{_extent(event)} {_change(event)} {_when(event)}"
    ending = "It lasted." if event["lasted"] == "yes" else "It did not last."
    return f"{event['event']}. {what}, around {place}. {ending}"


def _extent(event: dict[str, str]) -> str:
    for name, value in event.items():
        if name.startswith(("area (", "volume (")):
            size, unit = float(value), name[name.index("(") + 1 : -1]
            return (
                f"{number(size / 1e6)} km²"
                if unit == "m²" and size >= 1e6
                else f"{number(size)} {unit}"
            )
    return count(int(event["pixels"]), "voxel" if "first slice" in event else "pixel")


def _change(event: dict[str, str]) -> str:
    if event["direction"] == "both":
        return "got brighter and darker"
    size = abs(float(event.get("mean change (dB)") or event["mean change"]))
    return f"got {event['direction']} by {number(size, 2)}" + " dB" * ("mean change (dB)" in event)


def _when(event: dict[str, str]) -> str:
    if "first date" in event:
        first, last = (event[f"{end} date"][:10] for end in ("first", "last"))
        if first != last or len(event["first date"]) == len(first):
            return f"on {first}" if first == last else f"from {first} to {last}"
    first, last = event["first frame"], event["last frame"]
    return f"in frame {first}" if first == last else f"in frames {first} to {last}"
