"""Siemens raw data (.dat) of versions VB to XA, through twixtools. Of the header, which names the
patient, only numbers are taken."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.assembly import as_stored
from napari_jhbl.reading.formats.mri.lines.scan import PULSEQ, Scan, ranks, table
from napari_jhbl.reading.formats.mri.siemens_file import measurements
from napari_jhbl.reading.formats.mri.siemens_header import is_pulseq, parse_protocol
from napari_jhbl.reading.formats.scan_series import in_series
from napari_jhbl.reading.meaning.stored import Stored, choose

NO_IMAGE_DATA = (
    "NOISEADJSCAN",
    "RTFEEDBACK",
    "HPFEEDBACK",
    "PHASCOR",
    "PHASESTABSCAN",
    "REFPHASESTABSCAN",
    "RETRO_DUMMYSCAN",
    "MDH_VOP",
    "noname60",  # FID navigators
)
NOT_APPLIED = {"RAWDATACORRECTION": "a gain correction", "SIGNREV": "a reversal of their sign"}
COUNTERS = {
    "slice": "Sli",
    "repetition": "Rep",
    "phase": "Phs",
    "contrast": "Eco",
    "set": "Set",
    "average": "Ave",
    "segment": "Seg",
}
TICK = 2.5  # of the time stamps, in ms


def load(path: Path, reading: Reading) -> Stored:
    parts = measurements(path)
    names = [str(number) for number in range(len(parts))]
    # Adjustments come first, and the scan itself last.
    number = int(choose(names, names[-1:], reading, "measurement"))
    protocol = parts[number].protocol()
    encoding, blocks = parse_protocol(protocol), parts[number].blocks()
    heads = _heads(blocks)
    lines = _lines(heads)
    wanted = lines["imaging"] | lines["calibration"]
    notes = [f"Siemens raw data: {wanted.sum()} of {len(lines)} readouts are image data."]
    if len(names) > 1:
        notes.append(f"Measurement {number} of 0–{names[-1]} was read; set variable for another.")
    notes += _not_applied(heads[lines["imaging"]])
    notes += [warning(PULSEQ)] * is_pulseq(protocol)
    noise = _noise(blocks)
    for earlier in reversed(parts[:number]):
        noise = noise or _noise(earlier.blocks())
    scan = Scan(lines[wanted], encoding, partial(_read, path, blocks), noise, tuple(notes))
    return as_stored(scan, reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    return in_series(paths, lambda number: load(paths[number], reading))


def _heads(blocks: list[Any]) -> np.ndarray:
    if not blocks:
        raise InputError("it holds no readouts.")
    return np.frombuffer(b"".join(bytes(b.mdh) for b in blocks), np.dtype(type(blocks[0].mdh)))


def _lines(heads: np.ndarray) -> np.ndarray:
    counters, signal = heads["Counter"], ~_flagged(heads, *NO_IMAGE_DATA)
    reference, both = _flagged(heads, "PATREFSCAN"), _flagged(heads, "PATREFANDIMASCAN")
    return table(
        len(heads),
        line=counters["Lin"].astype(int) - heads["CenterLin"],
        partition=counters["Par"].astype(int) - heads["CenterPar"],
        **{name: counters[field] for name, field in COUNTERS.items()},
        user=ranks(*(counters[f"Id{letter}"] for letter in "abcde")),
        coils=heads["UsedChannels"],
        samples=heads["SamplesInScan"],
        echo=heads["CenterCol"],
        discard=np.column_stack([heads["CutOff"]["Pre"], heads["CutOff"]["Post"]]),
        reversed=_flagged(heads, "REFLECT"),
        imaging=signal & (both | ~reference),
        calibration=signal & (both | reference),
        time=TICK * heads["TimeStamp"],
        since_trigger=TICK * heads["PMUTimeStamp"],
        position=np.column_stack(
            [heads["SliceData"]["SlicePos"][n] for n in ("Sag", "Cor", "Tra")]
        ),
    )


def _flagged(heads: np.ndarray, *flags: str) -> np.ndarray:
    from twixtools.mdh_def import mask_dict

    return heads["EvalInfoMask"] & np.uint64(sum(1 << mask_dict[flag] for flag in flags)) != 0


def _not_applied(heads: np.ndarray) -> list[str]:
    """These do no harm if they concern all readouts alike."""
    return [
        warning(f"Some of its readouts ask for {what}, which is not made. Look out for ghosts.")
        for flag, what in NOT_APPLIED.items()
        if len(set(_flagged(heads, flag))) > 1
    ]


def _noise(blocks: list[Any]) -> list[np.ndarray]:
    return [block.data for block in blocks if block.is_flag_set("NOISEADJSCAN")]


def _read(
    path: Path, blocks: list[Any], numbers: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    with path.open("rb") as file:
        for number in numbers:
            blocks[number].fid = file  # or else each would open the file anew
            yield blocks[number].data, np.empty((0, 0))
