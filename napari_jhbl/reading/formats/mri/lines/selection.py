"""Which readouts make up one slice's frames, and which its reference scan."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import count
from napari_jhbl.reading.formats.mri.lines.scan import COUNTERS, Scan, ranks, refuse
from napari_jhbl.reading.meaning.choices import chosen_index

REFERENCE_APART = "Its reference scan gives the coil maps only."
DAY = 86_400_000  # in ms


@dataclass(frozen=True)
class Selection:
    lines: np.ndarray
    frames: np.ndarray  # of each line
    reference: np.ndarray  # the lines for calibration
    separate: bool  # whether those were measured apart, and so are not among `lines`
    notes: tuple[str, ...]

    @property
    def clock(self) -> np.ndarray:
        """The time of each line in ms. That of a cine runs from the heartbeat's trigger."""
        lines = self.lines
        if np.ptp(lines["phase"]) and not np.ptp(lines["repetition"]):
            return lines["since_trigger"]
        return lines["time"] + DAY * (lines["time"] < lines["time"][0] - DAY / 2)


def slices_in_order(lines: np.ndarray) -> np.ndarray:
    """The slice counters, along the stack. Scanners count interleaved slices as they come."""
    imaging = lines[lines["imaging"]]
    if not len(imaging):
        raise InputError("it holds no readout of image data.")
    counters, first = np.unique(imaging["slice"], return_index=True)
    positions = np.nan_to_num(imaging["position"][first])
    depth = positions[:, np.ptp(positions, axis=0).argmax()]
    return counters if (np.diff(depth) <= 0).all() else counters[np.argsort(depth, kind="stable")]


def select(scan: Scan, counter: int, reading: Reading) -> Selection:
    """Of the slice that has this counter."""
    everything = scan.lines[scan.lines["slice"] == counter]
    lines, notes = _one_channel(everything[everything["imaging"]], reading)
    if not scan.encoding.off_grid and 0 < lines["reversed"].mean() < 1:
        raise refuse("epi")
    extra = _like(everything[~everything["imaging"]], lines[0])
    if (np.append(lines["coils"], extra["coils"]) != lines["coils"][0]).any():
        raise InputError("the number of coils changes from one readout to another.")
    separate = len(extra) > 0 and (scan.encoding.separate_reference or _apart(extra, lines))
    shared = lines[lines["calibration"] & ~np.isin(lines["line"], extra["line"])]
    if not separate:
        lines = np.sort(np.append(lines, extra), order="number")
    if not scan.encoding.off_grid:
        notes += _repeats(lines)
    reference = np.sort(np.append(extra, shared), order="number")
    frames = ranks(lines["repetition"], lines["phase"])
    return Selection(lines, frames, reference, separate, tuple(notes))


def _one_channel(lines: np.ndarray, reading: Reading) -> tuple[np.ndarray, list[str]]:
    """Echoes and sets show the same moment in another contrast, so they are not frames."""
    names = {"set": "sets", "contrast": "echoes"}
    if _distinct(lines, "user") > _distinct(lines):
        names["user"] = "values of the sequence's own counters"
    channels = ranks(*(lines[name] for name in names))
    wanted = chosen_index(reading.channel, "c", int(channels.max()) + 1)
    kinds = [f"{n} {word}" for name, word in names.items() if (n := len(set(lines[name]))) > 1]
    note = (
        f"It has {' and '.join(kinds)}. Channel {wanted} of 0–{channels.max()} was read; "
        "set channel for another."
    )
    return lines[channels == wanted], [note] if kinds else []


def _distinct(lines: np.ndarray, *further: str) -> int:
    return int(ranks(*(lines[n] for n in ("line", "partition", *COUNTERS, *further))).max()) + 1


def _like(lines: np.ndarray, model: np.void) -> np.ndarray:
    """Those of the model's echo and set, or else of the first."""
    for name in ("contrast", "set"):
        if len(lines):
            same = lines[name] == model[name]
            lines = lines[same if same.any() else lines[name] == lines[name].min()]
    return lines


def _apart(extra: np.ndarray, lines: np.ndarray) -> bool:
    """Calibration lines within a scan fill the gaps of its frames. Others repeat lines that it
    has, or are counted as a frame of their own."""
    both, split = np.append(extra, lines), len(extra)
    frames = ranks(both["repetition"], both["phase"])
    places = ranks(frames, both["average"], both["partition"], both["line"])
    repeated = np.isin(places[:split], places[split:]).mean() > 0.1
    return bool(repeated or not np.isin(frames[:split], frames[split:]).any())


def _repeats(lines: np.ndarray) -> list[str]:
    averages = len(set(lines["average"]))
    notes = [f"Its {averages} averages were merged."] if averages > 1 else []
    if (again := len(lines) - _distinct(lines)) > 0.1 * len(lines):
        said = f"{count(again, 'readout')} had the counters of an earlier one, and were averaged "
        notes.append(warning(said + "with it. If they are later frames, the file does not say so."))
    return notes
