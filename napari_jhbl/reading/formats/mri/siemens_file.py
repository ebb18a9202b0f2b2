"""The parts of a Siemens .dat file. twixtools parses each; its own walk from one to the next
would never end in a damaged file."""

import io
import struct
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np

from napari_jhbl.model.errors import InputError

TABLE_ENTRY = "<8xQQ128x"  # since VD, two numbers and one of these for each measurement lead a file
MOST_PARTS = 64  # measurements in a file, or texts in a protocol
SHORTEST_PROTOCOL = 10_000  # in bytes; a file of VB starts with its length
BLOCK_HEADERS = {False: 128, True: 192}  # in bytes, before VD and since
CUT_OFF = "it is cut off: its measurement runs past the end of the file."


@dataclass(frozen=True)
class Measurement:
    path: Path
    start: int
    first_block: int
    end: int
    since_vd: bool

    def protocol(self) -> dict[str, Any]:
        from twixtools.twixprot import parse_twix_hdr

        with self.path.open("rb") as file, redirect_stdout(io.StringIO()):  # it prints warnings
            file.seek(self.start)
            return parse_twix_hdr(file)

    def blocks(self) -> list[Any]:
        """Its readouts, whose samples are read when asked for."""
        from twixtools.mdb import Mdb

        found, place = list[Any](), self.first_block
        with self.path.open("rb") as file, np.errstate(over="ignore"):
            while place + BLOCK_HEADERS[self.since_vd] <= self.end:
                file.seek(place)
                try:
                    block = Mdb(file, self.since_vd)
                except ValueError:
                    raise InputError(CUT_OFF) from None
                if block.is_flag_set("ACQEND"):
                    return found
                if not (block.mdh.UsedChannels if _is_signal(block) else block.dma_len):
                    raise InputError(f"it is damaged: the readout at byte {place} is empty.")
                place += int(block.dma_len)
                block.channel_hdr = None  # they would take most of the memory
                found += [block] if _is_signal(block) else []
        if place > self.end or not self.since_vd:  # only its end mark shows that VB is whole
            raise InputError(CUT_OFF)
        return found


def measurements(path: Path) -> list[Measurement]:
    size = path.stat().st_size
    with path.open("rb") as file:
        first, count = _unpack("<II", file)
        since_vd = first < SHORTEST_PROTOCOL and 0 < count <= MOST_PARTS
        places = [_unpack(TABLE_ENTRY, file) for _ in range(count)] if since_vd else [(0, 0)]
        found: list[Measurement] = []
        for start, length in places:
            file.seek(min(start, size))
            protocol, texts, name = _unpack("<II4s", file)
            if not (0 < texts <= MOST_PARTS and name.isalpha()) and not (since_vd and found):
                raise InputError("it is not Siemens raw data, the only kind of .dat that is read.")
            if start + max(length, protocol, 1) > size:
                raise InputError(CUT_OFF)
            end = start + length if length else size
            found.append(Measurement(path, start, start + protocol, end, since_vd))
    if not find_spec("twixtools"):
        raise InputError("Siemens raw data need the extra siemens. Run: pip install twixtools")
    return found


def _is_signal(block: Any) -> bool:
    """Other blocks hold the ECG and such."""
    return not block.is_flag_set("SYNCDATA")


def _unpack(layout: str, file: IO[bytes]) -> tuple[Any, ...]:
    size = struct.calcsize(layout)
    return struct.unpack(layout, file.read(size).ljust(size, b"\0"))
