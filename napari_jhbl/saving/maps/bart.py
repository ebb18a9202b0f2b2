"""BART's pair of files for each map."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.maps.arrays import NamedArray

DIMENSIONS = "yxzc......t....."  # BART keeps coils in dimension 3, and time in dimension 10


def write(arrays: Sequence[NamedArray], geometry: Geometry, folder: Path) -> Steps[None]:
    for done, array in enumerate(arrays):
        yield Progress("Saving for BART", done / len(arrays))
        values = array.arranged(DIMENSIONS if "y" in array.axes else "xy" + DIMENSIONS[2:])
        sizes = " ".join(map(str, values.shape))
        (folder / f"{array.name}.hdr").write_bytes(f"# Dimensions\n{sizes}\n".encode())
        column_major = np.ascontiguousarray(values.T, "<c8")
        (folder / f"{array.name}.cfl").write_bytes(column_major.data)
