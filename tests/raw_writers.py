"""Writes small raw MRI scans as ISMRMRD and Siemens files, from one description."""

import shutil
import struct
import subprocess
from dataclasses import dataclass, field

import h5py
import ismrmrd
import numpy as np
import pytest
from writers import PATIENT

# Our name for a flag: ISMRMRD's number, counted from 1, and Siemens' bit, counted from 0.
FLAGS = {
    "noise": (19, 25),
    "reference": (20, 22),
    "both": (21, 23),
    "reversed": (22, 24),
    "navigator": (23, 1),
    "phase correction": (24, 21),
    "dummy": (27, 51),
    "compressed": (53, None),
    "gain": (None, 10),
}
SIEMENS_COUNTERS = "line average slice partition contrast phase repetition set segment user"
TICK = 2.5


@dataclass
class Protocol:
    """Pixels are 2 mm along the readout and 3 mm across it."""

    samples: int
    lines: int
    partitions: int = 1
    centre: int | None = None  # the counter of the central line
    last_line: int | None = None
    oversampling: float = 1
    phase_oversampling: float = 1
    slice_oversampling: float = 1
    trajectory: str = "cartesian"
    separate: bool = False
    multiband: int = 1
    sequence: str = "gre"

    def __post_init__(self):
        self.centre = self.lines // 2 if self.centre is None else self.centre


@dataclass
class Line:
    samples: np.ndarray  # (coils, n)
    counters: dict = field(default_factory=dict)
    flags: tuple = ()
    echo: int | None = None
    discard: tuple = (0, 0)
    time: float = 0  # in ms
    since_trigger: float = 0
    depth: float = 0
    points: np.ndarray | None = None
    space: int = 0

    def __post_init__(self):
        self.echo = self.samples.shape[1] // 2 if self.echo is None else self.echo


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def run(folder, *commands):
    for command in commands:
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def mrd_header(*protocols):
    def element(name, **children):
        return f"<{name}>{''.join(f'<{k}>{v}</{k}>' for k, v in children.items())}</{name}>"

    def space(name, sizes):
        matrix = dict(zip("xyz", (round(n) for n in sizes), strict=True))
        view = dict(zip("xyz", np.multiply(sizes, (2, 3, 5)), strict=True))
        return (
            f"<{name}>{element('matrixSize', **matrix)}{element('fieldOfView_mm', **view)}</{name}>"
        )

    def encoding(p):
        sizes = np.array([p.samples, p.lines, p.partitions])
        wanted = sizes / (p.oversampling, p.phase_oversampling, p.slice_oversampling)
        last = {} if p.last_line is None else {"maximum": p.last_line}
        limits = element("kspace_encoding_step_1", center=p.centre, **last)
        parallel = element(
            "parallelImaging",
            calibrationMode="separate" if p.separate else "other",
            multiband=f"<multiband_factor>{p.multiband}</multiband_factor>",
        )
        return (
            f"<encoding>{space('encodedSpace', sizes)}{space('reconSpace', wanted)}{parallel}"
            f"<encodingLimits>{limits}</encodingLimits><trajectory>{p.trajectory}</trajectory>"
            "</encoding>"
        )

    return (
        '<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD">'
        f"{element('subjectInformation', patientName=PATIENT)}"
        f"{element('measurementInformation', protocolName=protocols[0].sequence)}"
        f"{element('acquisitionSystemInformation', systemVendor='SIEMENS')}"
        f"{''.join(map(encoding, protocols))}</ismrmrdHeader>"
    )


def mrd(path, protocol, lines, *further_protocols):
    records = np.zeros(len(lines), ismrmrd.hdf5.acquisition_dtype)
    names = {"line": "kspace_encode_step_1", "partition": "kspace_encode_step_2"}
    for record, line in zip(records, lines, strict=True):
        head = record["head"]
        points = np.empty((0, 0)) if line.points is None else line.points
        record["data"] = line.samples.astype("c8").ravel().view("f4")
        record["traj"], head["trajectory_dimensions"] = points.astype("f4").ravel(), points.shape[1]
        head["flags"] = sum(1 << FLAGS[flag][0] - 1 for flag in line.flags)
        head["active_channels"], head["number_of_samples"] = line.samples.shape
        head["center_sample"], head["encoding_space_ref"] = line.echo, line.space
        head["discard_pre"], head["discard_post"] = line.discard
        head["acquisition_time_stamp"] = line.time / TICK
        head["physiology_time_stamp"][0] = line.since_trigger / TICK
        head["position"][2] = line.depth
        for name, value in line.counters.items():
            head["idx"][names.get(name, name)] = value
    with h5py.File(path, "w") as file:
        file["dataset/xml"] = [mrd_header(protocol, *further_protocols)]
        file["dataset/data"] = records


def siemens_vb(path, protocol, lines):
    path.write_bytes(_measurement(protocol, lines, new=False))


def siemens_vd(path, protocol, lines, adjustment=()):
    """`adjustment` is the lines of a measurement that comes first."""
    parts = [_measurement(protocol, own, new=True) for own in (adjustment, lines) if own]
    table, start = struct.pack("<II", 0, len(parts)), 10240
    for part in parts:
        table += struct.pack("<IIQQ64s64s", 1, 1, start, len(part), PATIENT.encode(), b"gre")
        start += len(part)
    path.write_bytes(table.ljust(10240, b"\0") + b"".join(parts))


def _measurement(p, lines, new):
    settings = {
        "tSequenceFileName": f'"%CustomerSeq%/{p.sequence}"',
        "sKSpace.lBaseResolution": round(p.samples / p.oversampling),
        "sKSpace.lPhaseEncodingLines": p.lines,
        "sKSpace.lPartitions": p.partitions if p.partitions > 1 else 64,  # whatever was set last
        "sKSpace.dPhaseOversamplingForDialog": p.phase_oversampling - 1,
        "sKSpace.dSliceOversamplingForDialog": p.slice_oversampling - 1,
        "sKSpace.ucTrajectory": hex({"cartesian": 1, "radial": 2, "spiral": 4}[p.trajectory]),
        "sSliceArray.asSlice[0].dReadoutFOV": 2 * p.samples / p.oversampling,
        "sSliceArray.asSlice[0].dPhaseFOV": 3 * p.lines / p.phase_oversampling,
        "sSliceArray.asSlice[0].dThickness": 5 * p.partitions / p.slice_oversampling,
        "sSliceAcceleration.lMultiBandFactor": p.multiband,
        "sPat.ucRefScanMode": hex(4 if p.separate else 2),
    }
    listed = "".join(f"{name} = {value}\n" for name, value in settings.items() if value)
    texts = {
        "Config": f'<ParamString."tPatientName"> {{ "{PATIENT}" }}',
        "Meas": f'<ParamDouble."flReadoutOSFactor"> {{ <Precision> 6 {p.oversampling} }}',
        "MeasYaps": f"### ASCCONV BEGIN ###\n{listed}\n### ASCCONV END ###",
    }
    header = b"".join(
        name.encode() + struct.pack("<xI", len(text)) + text.encode()
        for name, text in texts.items()
    )
    header = header.ljust(10_000, b"\0")
    end = struct.pack("<I36xQ" if new else "<I16xQ", 352, 1).ljust(352, b"\0")
    blocks = b"".join(_block(p, line, new) for line in lines)
    return struct.pack("<II", 8 + len(header), len(texts)) + header + blocks + end


def _block(protocol, line, new):
    coils, count = line.samples.shape
    start = struct.pack("<12xII", int(line.time / TICK), int(line.since_trigger / TICK))
    middle = struct.pack(
        "<QHH10H8xHHH10xHH",
        sum(1 << FLAGS[flag][1] for flag in line.flags),
        count,
        coils,
        *(line.counters.get(name, 0) for name in SIEMENS_COUNTERS.split()),
        *line.discard,
        line.echo,
        protocol.centre,
        protocol.partitions // 2,
    )
    place = struct.pack("<8xf16x", line.depth)
    channels = [samples.astype("<c8").tobytes() for samples in line.samples]
    if new:
        head = (start + bytes(20) + middle + place).ljust(192, b"\0")
        return head + b"".join(bytes(32) + channel for channel in channels)
    head = (start + middle + bytes(16) + place).ljust(128, b"\0")
    return b"".join(head + channel for channel in channels)
