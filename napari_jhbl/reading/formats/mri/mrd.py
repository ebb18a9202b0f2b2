"""ISMRMRD raw data. The library's own `Dataset` opens files to write, so h5py reads."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import ismrmrd
import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.lines.assembly import as_stored
from napari_jhbl.reading.formats.mri.lines.scan import COUNTERS, PULSEQ, Scan, ranks, refuse, table
from napari_jhbl.reading.formats.mri.mrd_header import Header, Space, parse_header
from napari_jhbl.reading.formats.scan_series import in_series
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import Stored, check_size, choose

NO_IMAGE_DATA = (
    ismrmrd.ACQ_IS_NOISE_MEASUREMENT,
    ismrmrd.ACQ_IS_NAVIGATION_DATA,
    ismrmrd.ACQ_IS_PHASECORR_DATA,
    ismrmrd.ACQ_IS_HPFEEDBACK_DATA,
    ismrmrd.ACQ_IS_DUMMYSCAN_DATA,
    ismrmrd.ACQ_IS_RTFEEDBACK_DATA,
    ismrmrd.ACQ_IS_SURFACECOILCORRECTIONSCAN_DATA,
    ismrmrd.ACQ_IS_PHASE_STABILIZATION_REFERENCE,
    ismrmrd.ACQ_IS_PHASE_STABILIZATION,
)
COMPRESSED = range(ismrmrd.ACQ_COMPRESSION1, ismrmrd.ACQ_COMPRESSION4 + 1)
SIEMENS_TICK = 2.5  # in ms; the format leaves the unit of time stamps to the vendor
LINES_AT_ONCE = 256


def load(files: list[Container], reading: Reading) -> Stored | None:
    return in_series([file.path for file in files], lambda number: _load(files[number], reading))


def _load(file: Container, reading: Reading) -> Stored | None:
    groups = [name.removesuffix("/xml") for name in file.names if name.endswith("/xml")]
    scans = [g for g in groups if f"{g}/data" in file.names and f"{g}/data" not in file.arrays]
    if not scans or reading.variable not in (None, *scans):
        return None
    name = choose(scans, scans, reading, "scan")
    header = parse_header(file.value(f"{name}/xml"))
    if not header.spaces:
        raise InputError("its ISMRMRD header is damaged, or describes no encoding.")
    heads, read = _heads(file.path, name, reading), partial(_read, file.path, name)
    lines = _lines(heads, header)
    space, wanted, notes = _main_space(heads, lines, header)
    _check(space, heads[wanted & lines["imaging"]])
    noise = [samples for samples, _ in read(np.flatnonzero(_flagged(heads, NO_IMAGE_DATA[0])))]
    notes.insert(0, f"ISMRMRD: {wanted.sum()} of {len(heads)} acquisitions are image data.")
    notes += [warning(PULSEQ)] * header.pulseq
    return as_stored(Scan(lines[wanted], space.encoding, read, noise, tuple(notes)), reading)


def _heads(path: Path, name: str, reading: Reading) -> np.ndarray:
    with h5py.File(path, "r") as file:
        records = file[name]["data"]
        check_size(records.shape, records.dtype, reading)
        if not len(records):
            raise InputError("it holds no acquisitions.")
        starts = range(0, len(records), LINES_AT_ONCE)
        return np.concatenate([records[i : i + LINES_AT_ONCE]["head"] for i in starts])


def _lines(heads: np.ndarray, header: Header) -> np.ndarray:
    counters, signal = heads["idx"], ~_flagged(heads, *NO_IMAGE_DATA)
    if (heads["encoding_space_ref"][signal] >= len(header.spaces)).any():
        raise InputError("some of its acquisitions name an encoding that its header lacks.")
    centres = np.array([s.centres for s in header.spaces])[heads["encoding_space_ref"] * signal]
    reference = _flagged(heads, ismrmrd.ACQ_IS_PARALLEL_CALIBRATION)
    both = _flagged(heads, ismrmrd.ACQ_IS_PARALLEL_CALIBRATION_AND_IMAGING)
    tick = SIEMENS_TICK if "siemens" in header.vendor.lower() else 1.0
    return table(
        len(heads),
        line=counters["kspace_encode_step_1"] - centres[:, 0],
        partition=counters["kspace_encode_step_2"] - centres[:, 1],
        **{name: counters[name] for name in COUNTERS},
        user=ranks(counters["user"]),
        coils=heads["active_channels"],
        samples=heads["number_of_samples"],
        echo=heads["center_sample"],
        discard=np.column_stack([heads["discard_pre"], heads["discard_post"]]),
        reversed=_flagged(heads, ismrmrd.ACQ_IS_REVERSE),
        imaging=signal & (both | ~reference),
        calibration=signal & (both | reference),
        time=tick * heads["acquisition_time_stamp"],
        since_trigger=tick * heads["physiology_time_stamp"][:, 0],
        position=heads["position"],
    )


def _main_space(
    heads: np.ndarray, lines: np.ndarray, header: Header
) -> tuple[Space, np.ndarray, list[str]]:
    """The encoding with the most image data, and which lines serve it. A reference scan may
    have an encoding of its own, with the same field of view."""
    spaces, used = heads["encoding_space_ref"], lines["imaging"] | lines["calibration"]
    main = int(np.bincount(spaces[lines["imaging"]], minlength=1).argmax())
    views = np.array([(s.encoding.x.field, s.encoding.y.field) for s in header.spaces])
    alike = np.flatnonzero(np.isclose(views, views[main], rtol=0.01).all(axis=1))
    wanted = used & ((spaces == main) | (~lines["imaging"] & np.isin(spaces, alike)))
    space = header.spaces[main]
    if (spaces[wanted] != main).any():
        space = replace(space, encoding=replace(space.encoding, separate_reference=True))
    left = f"Encoding {main} was read; {(used & ~wanted).sum()} acquisitions of others were not."
    return space, wanted, [left] if (used & ~wanted).any() else []


def _check(space: Space, heads: np.ndarray) -> None:
    if space.trajectory == "epi" or space.multiband:
        raise refuse("multiband" if space.multiband else "epi")
    if _flagged(heads, *COMPRESSED).any():
        raise InputError("its acquisitions are compressed. Have Gadgetron save them uncompressed.")
    if space.encoding.off_grid and (heads["trajectory_dimensions"] < 2).any():
        raise InputError(
            f"its data are non-Cartesian ({space.trajectory}), but their trajectory is not in the "
            "file. Write it into each acquisition's `traj`, as the ismrmrd package can."
        )


def _read(path: Path, name: str, numbers: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    with h5py.File(path, "r") as file:
        for i in range(0, len(numbers), LINES_AT_ONCE):
            for record in file[name]["data"][numbers[i : i + LINES_AT_ONCE]]:
                head = record["head"]
                samples, coils = head["number_of_samples"], head["active_channels"]
                yield (
                    record["data"].view(np.complex64).reshape(coils, samples),
                    record["traj"].reshape(samples, head["trajectory_dimensions"]),
                )


def _flagged(heads: np.ndarray, *flags: int) -> np.ndarray:
    return heads["flags"] & np.uint64(sum(1 << (flag - 1) for flag in flags)) != 0
