"""BART's pair of files: sizes in .hdr, column-major complex64 in .cfl."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.meaning.stored import check_size

DIMENSIONS = 16
LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class Header:
    sizes: tuple[int, ...]  # of all dimensions
    command: list[str]  # the words of that which wrote the file


def read_header(path: Path) -> Header:
    header = path.with_suffix(".hdr")
    with header.open(encoding="utf-8-sig", errors="replace") as file:
        lines = [line.strip() for line in file.read(LONGEST_HEADER).splitlines() if line.strip()]
    sections = dict(pairwise(lines))
    if "# Dimensions" not in sections:
        raise InputError(f"{header.name} has no '# Dimensions' section.")
    sizes = [int(word) for word in sections["# Dimensions"].split()] + [1] * DIMENSIONS
    if min(sizes) < 1:
        raise InputError(f"{header.name} declares an empty array.")
    if max(sizes[DIMENSIONS:]) > 1:
        raise InputError(f"{header.name} declares more than BART's {DIMENSIONS} dimensions.")
    return Header(tuple(sizes[:DIMENSIONS]), sections.get("# Command", "").split())


def mapped(path: Path, reading: Reading) -> np.ndarray:
    """The array with all its dimensions, not yet read."""
    sizes, data = read_header(path).sizes, path.with_suffix(".cfl")
    if data.stat().st_size != 8 * math.prod(sizes):
        check_size(sizes, np.complex64, reading)
        raise InputError(
            f"it is cut off or damaged: the header declares {8 * math.prod(sizes)} bytes, "
            f"and the .cfl file has {data.stat().st_size}."
        )
    return np.memmap(data, np.complex64, "r", shape=sizes, order="F")


def find_trajectory(path: Path, reading: Reading) -> Path | None:
    """That of data of sizes (1, samples, spokes): the one that is set, or that lies beside them."""
    if reading.trajectory:
        places = (path.parent / reading.trajectory, Path(reading.trajectory).expanduser())
        stems = (str(place).removesuffix(".cfl").removesuffix(".hdr") for place in places)
        if found := [Path(f"{stem}.cfl") for stem in stems if Path(f"{stem}.cfl").is_file()]:
            return found[0]
        raise InputError(f"its trajectory {reading.trajectory!r} is no .cfl file that exists.")
    own, beside = read_header(path), {}
    for other in sorted(path.parent.glob("*.cfl")):
        with suppress(OSError, ValueError):
            beside[other] = read_header(other).sizes
    named = [p for p in beside if p.stem.lower() in ("traj", "trajectory") and beside[p][0] == 3]
    fitting = [other for other, sizes in beside.items() if fits(sizes, own.sizes)]
    made_with = [p for p in fitting if p.stem in (Path(word).name for word in own.command)]
    alike = [p for p in fitting if path.stem in p.stem]
    found = made_with or alike or [p for p in named if p in fitting] or fitting or named
    if len(found) > 1:
        names = listing(other.stem for other in found)
        raise InputError(f"several trajectories beside it fit. Set trajectory to one of: {names}.")
    return found[0] if found else None


def fits(trajectory: tuple[int, ...], data: tuple[int, ...]) -> bool:
    further = all(n in (1, need) for n, need in zip(trajectory[4:], data[4:], strict=True))
    return trajectory[:4] == (3, *data[1:3], 1) and further
