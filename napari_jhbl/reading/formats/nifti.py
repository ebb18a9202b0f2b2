"""NIfTI. Its first axis runs along a row, as in ITK and ImageJ."""

import logging
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.stored import Stored

UNITS = {"meter": "m", "mm": "mm", "micron": "µm", "sec": "s", "msec": "ms", "usec": "µs"}

# nibabel prints what it finds wrong with a header, and then raises it too.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)


def load(path: Path, reading: Reading) -> Stored:
    image: Any = nibabel.load(path, mmap=False)
    shape, zooms = image.shape, [float(zoom) for zoom in image.header.get_zooms()]
    space_unit, time_unit = (UNITS.get(unit) for unit in image.header.get_xyzt_units())
    timed = len(shape) > 3 and time_unit is not None and zooms[3] > 0
    dtype = image.get_data_dtype()
    coloured = dtype.names is not None

    def fetch(index: Any) -> np.ndarray:
        if not coloured:
            return image.dataobj[index]
        values = image.dataobj[index[:-1]]
        return np.stack([values[name] for name in "RGB"], axis=-1)[..., index[-1]]

    return Stored(
        shape=(*shape, 3) if coloured else shape,
        dtype=np.dtype(np.uint8) if coloured else dtype,
        fetch=fetch,
        axes="xyztc??"[: len(shape)] + "s" * coloured,
        content="images",
        geometry=Geometry(
            pixel_size=(zooms[1], zooms[0]) if len(zooms) > 1 and min(zooms[:2]) > 0 else None,
            unit=space_unit,
            frame_times=tuple(zooms[3] * j for j in range(shape[3])) if timed else None,
            time_unit=time_unit if timed else None,
        ),
    )
