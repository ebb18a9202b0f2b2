"""Cartesian ISMRMRD raw data. The library's own `Dataset` opens files to write, so h5py reads."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import h5py
import ismrmrd
import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.kspace import crop_field_of_view
from napari_jhbl.reading.stored import Index, Stored, check_size, choose
from napari_jhbl.sampling.transform import to_images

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
LINES_AT_ONCE = 4096


@dataclass(frozen=True)
class FieldOfView:
    """The first encoding space of a header."""

    samples: int  # of a readout
    kept: int  # of those, without oversampling
    lines: int
    partitions: int
    pixel_size: tuple[float, float]  # across and along the readout, in mm
    centres: tuple[int, int]  # of lines and partitions
    trajectory: str
    separate_calibration: bool

    @property
    def note(self) -> str:
        return f"Readout oversampling was removed: {self.samples} samples became {self.kept}."


def field_of_view(xml: Any) -> FieldOfView | None:
    """None without a usable header. Read as plain XML, since converters stray from the schema."""
    try:
        encoding = ElementTree.fromstring(np.ravel(xml)[0]).find("{*}encoding")
    except (ElementTree.ParseError, TypeError):
        return None

    def text(path: str) -> str:
        found = None if encoding is None else encoding.findtext("{*}" + path.replace("/", "/{*}"))
        return (found or "").strip()

    def number(path: str, default: float = 0) -> float:
        return float(text(path) or default)

    x, y, z = (int(number(f"encodedSpace/matrixSize/{axis}")) for axis in "xyz")
    if min(x, y) < 1:
        return None
    width, height = (
        number(f"encodedSpace/fieldOfView_mm/{a}") or n for a, n in zip("xy", (x, y), strict=True)
    )
    wanted = number("reconSpace/fieldOfView_mm/x") or width
    return FieldOfView(
        samples=x,
        kept=min(x, max(1, round(x * wanted / width))),
        lines=y,
        partitions=max(z, 1),
        pixel_size=(height / y, width / x),
        centres=(
            int(number("encodingLimits/kspace_encoding_step_1/center", y // 2)),
            int(number("encodingLimits/kspace_encoding_step_2/center", z // 2)),
        ),
        trajectory=text("trajectory") or "cartesian",
        separate_calibration=text("parallelImaging/calibrationMode") in ("separate", "external"),
    )


def load_scan(path: Path, scans: list[str], reading: Reading) -> Stored:
    name = choose(scans, scans, reading, "scan")
    with h5py.File(path, "r") as file:
        view, records = field_of_view(file[name]["xml"][()]), file[name]["data"]
        if view is None:
            raise InputError("its ISMRMRD header is damaged, or describes no encoding.")
        if view.trajectory != "cartesian":
            raise InputError(f"its data are non-Cartesian ({view.trajectory}), which is not read.")
        check_size(records.shape, records.dtype, reading)
        starts = range(0, len(records), LINES_AT_ONCE)
        heads = np.concatenate([records[i : i + LINES_AT_ONCE]["head"] for i in starts])
        noise = [_samples(records[i]) for i in np.flatnonzero(_flagged(heads, NO_IMAGE_DATA[0]))]
    scan = _Scan(path, name, view, heads, reading)
    noise = [samples for samples in noise if len(samples) == scan.shape[2]]
    notes = [
        f"ISMRMRD: {len(scan.lines)} of {len(heads)} acquisitions are image data.",
        *scan.notes,
    ]
    return Stored(
        shape=scan.shape,
        dtype=np.dtype(np.complex64),
        fetch=partial(_fetch, scan, reading),
        axes="ztcyx",
        content="kspace",
        centred=True,
        geometry=Geometry(pixel_size=view.pixel_size, unit="mm"),
        extras={"noise_covariance": _covariance(np.hstack(noise))} if noise else {},
        notes=(*notes, *([view.note] if view.kept < view.samples else [])),
    )


class _Scan:
    """Where each acquisition of image data belongs."""

    def __init__(
        self, path: Path, name: str, view: FieldOfView, heads: np.ndarray, reading: Reading
    ) -> None:
        self.path, self.name, self.view, self.notes = path, name, view, list[str]()
        wanted = ~_flagged(heads, *NO_IMAGE_DATA) & (heads["encoding_space_ref"] == 0)
        # Separate reference lines may have another contrast, but without them there are no maps.
        if view.separate_calibration:
            self.notes.append("Separately measured reference lines fill the centre of k-space.")
        for counter in ("contrast", "set"):
            values = np.unique(heads["idx"][counter][wanted])
            if len(values) > 1:
                chosen = values[min(reading.channel or 0, len(values) - 1)]
                wanted &= heads["idx"][counter] == chosen
                self.notes.append(
                    f"Of {len(values)} {counter}s, {chosen} was read; set channel for another."
                )
        self.lines = np.flatnonzero(wanted)
        if not len(self.lines):
            raise InputError("it holds no acquisition of image data.")
        heads, counters = heads[wanted], heads["idx"][wanted]
        if _flagged(heads, ismrmrd.ACQ_IS_REVERSE).any():
            raise InputError(
                "it has reversed readouts (EPI), which need a correction that is not made."
            )
        self.reference = (
            _flagged(heads, ismrmrd.ACQ_IS_PARALLEL_CALIBRATION)
            & ~_flagged(heads, ismrmrd.ACQ_IS_PARALLEL_CALIBRATION_AND_IMAGING)
            & view.separate_calibration
        )
        moments = counters["repetition"].astype(int) * 2**16 + counters["phase"]
        self.frames, self.slabs = (
            np.unique(x, return_inverse=True)[1] for x in (moments, counters["slice"])
        )
        self.rows, self.partitions = (
            counters[f"kspace_encode_step_{step}"].astype(int) - centre + size // 2
            for step, centre, size in zip(
                (1, 2), view.centres, (view.lines, view.partitions), strict=True
            )
        )
        inside = (self.rows >= 0) & (self.rows < view.lines)
        if not (inside & (self.partitions >= 0) & (self.partitions < view.partitions)).all():
            raise InputError("some of its lines lie outside the matrix that its header declares.")
        slices, coils = (self.slabs.max() + 1) * view.partitions, heads["active_channels"][0]
        self.shape = tuple(map(int, (slices, self.frames.max() + 1, coils, view.lines, view.kept)))

    def slab(self, number: int, reading: Reading) -> np.ndarray:
        """(partitions, frames, coils, lines, samples), with repeated lines averaged."""
        view, (_, frames, coils, lines, _) = self.view, self.shape
        shape = (view.partitions, frames, coils, lines, view.samples)
        check_size(shape, np.complex64, reading)
        kspace = np.zeros(shape, np.complex64)
        counts = np.zeros((*shape[:2], 1, *shape[3:]), np.float32)
        mine = np.flatnonzero(self.slabs == number)
        with h5py.File(self.path, "r") as file:
            records = file[self.name]["data"]
            for i in sorted(mine, key=lambda i: self.reference[i]):
                place = (self.partitions[i], self.frames[i], slice(None), self.rows[i])
                if not (self.reference[i] and counts[place].any()):
                    columns, samples = _readout(records[self.lines[i]], view.samples)
                    kspace[place][:, columns] += samples
                    counts[place][:, columns] += 1
        kspace /= np.maximum(counts, 1)
        if view.partitions > 1:
            measured = counts.any(axis=0)
            if (counts.astype(bool).mean(axis=0)[measured] < 0.7).any():
                raise InputError("it is a 3-D scan that is under-sampled across its slices.")
            kspace = np.moveaxis(to_images(np.moveaxis(kspace, 0, -1), 1), -1, 0)
        if view.kept == view.samples:
            return kspace
        # A partial echo's gap stays a gap.
        nearest = (np.arange(view.kept) - view.kept // 2) * view.samples // view.kept
        measured = counts.max(axis=0)[..., nearest + view.samples // 2] > 0
        return crop_field_of_view(kspace, view.kept, axis=-1) * measured


def _fetch(scan: _Scan, reading: Reading, index: Index) -> np.ndarray:
    partitions = scan.view.partitions
    if isinstance(index[0], int):
        return scan.slab(index[0] // partitions, reading)[(index[0] % partitions, *index[1:])]
    slabs = [scan.slab(number, reading) for number in range(scan.shape[0] // partitions)]
    return np.concatenate(slabs)[index]


def _flagged(heads: np.ndarray, *flags: int) -> np.ndarray:
    return heads["flags"] & np.uint64(sum(1 << (flag - 1) for flag in flags)) != 0


def _samples(record: Any) -> np.ndarray:
    return record["data"].view(np.complex64).reshape(record["head"]["active_channels"], -1)


def _readout(record: Any, width: int) -> tuple[slice, np.ndarray]:
    """A line's samples, and the columns that put its centre in the middle."""
    head, samples = record["head"], _samples(record)
    count = samples.shape[1]
    shift = width // 2 - (int(head["center_sample"]) or count // 2)
    first = max(int(head["discard_pre"]), -shift)
    last = min(count - int(head["discard_post"]), width - shift)
    return slice(first + shift, last + shift), samples[:, first:last]


def _covariance(noise: np.ndarray) -> np.ndarray | None:
    covariance = noise.astype(complex) @ noise.conj().T / noise.shape[1]
    usable = noise.shape[1] > 4 * len(noise) and np.isfinite(covariance).all() and covariance.any()
    return covariance if usable else None
