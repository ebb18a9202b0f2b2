"""BART's pair of files: sizes in .hdr, column-major complex64 in .cfl."""

import math
from pathlib import Path

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.stored import Stored, check_size

NAMED_AXES = {3: "c", 10: "t", 13: "z"}
LONGEST_HEADER = 2**16


def load(path: Path, reading: Reading) -> Stored:
    sizes, data = _sizes(path.with_suffix(".hdr")), path.with_suffix(".cfl")
    if data.stat().st_size != 8 * math.prod(sizes):
        check_size(sizes, np.complex64, reading)
        raise InputError(
            f"it is cut off or damaged: the header declares {8 * math.prod(sizes)} bytes, "
            f"and the .cfl file has {data.stat().st_size}."
        )
    space = [axis for axis in range(3) if sizes[axis] > 1]
    # BART keeps non-Cartesian samples as (1, readout, spokes), with the trajectory beside them.
    if sizes[0] == 3 or (sizes[0] == 1 and len(space) == 2 and _has_trajectory(path, sizes)):
        raise InputError("its data are non-Cartesian, which is not read.")
    if len(space) == 3:
        raise InputError(
            "it is a 3-D volume. Make slices of it first: transform along one axis with "
            "`bart fft -i`, and move that axis to dimension 13 with `bart transpose`."
        )
    names = NAMED_AXES | dict(zip(space, "yx"[2 - len(space) :], strict=True))
    kept = [axis for axis, size in enumerate(sizes) if size > 1]
    shape = tuple(sizes[axis] for axis in kept)
    flat = sizes[0] == 1 and len(space) == 2
    return Stored(
        shape=shape,
        dtype=np.dtype(np.complex64),
        fetch=lambda index: np.memmap(data, np.complex64, "r", shape=shape, order="F")[index],
        axes="".join(names.get(axis, "?") for axis in kept),
        centred=True,
        notes=("Dimensions 1 and 2 were taken as a Cartesian plane.",) if flat else (),
    )


def _sizes(header: Path) -> list[int]:
    with header.open(encoding="utf-8-sig", errors="replace") as file:
        lines = [line.strip() for line in file.read(LONGEST_HEADER).splitlines() if line.strip()]
    if "# Dimensions" not in lines[:-1]:
        raise InputError(f"{header.name} has no '# Dimensions' section.")
    sizes = [int(word) for word in lines[lines.index("# Dimensions") + 1].split()]
    if min(sizes) < 1:
        raise InputError(f"{header.name} declares an empty array.")
    return sizes + [1] * (3 - len(sizes))


def _has_trajectory(path: Path, sizes: list[int]) -> bool:
    for other in path.parent.glob("*.hdr"):
        try:
            if _sizes(other)[:3] == [3, *sizes[1:3]]:
                return True
        except (OSError, ValueError):
            continue
    return False
