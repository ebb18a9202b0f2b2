"""NIfTI and Analyze, as one file or a pair. The first axis runs along a row, as in ITK."""

import json
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import symbol
from napari_jhbl.reading.meaning.stored import Stored

NO_TIME = ("hz", "ppm", "rads")
MILLIMETRES = {"meter": 1e3, "micron": 1e-3}
TIME_SERIES = 2001  # any other intent makes the further axes the parts of a vector or a statistic
TOWARDS = {"L": "left", "R": "right", "A": "front", "P": "back", "S": "head", "I": "feet"}

# nibabel prints what it finds wrong with a header, and then raises it too.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)


def load(path: Path, reading: Reading) -> Stored:
    image: Any = nibabel.load(path, mmap=False)
    if not isinstance(image, nibabel.AnalyzeImage):
        raise InputError("it is CIFTI, which holds values on a surface and no images.")
    shape, header = image.shape, image.header
    units = (
        header.get_xyzt_units() if isinstance(header, nibabel.Nifti1Header) else ("mm", "unknown")
    )
    why_no_time = _why_no_time(path, header, units[1]) if len(shape) > 3 else None
    coloured = image.get_data_dtype().names is not None

    voxels = _kept_once_reread(image) if len(shape) <= 3 else image.dataobj.__getitem__

    def fetch(index: Any) -> np.ndarray:
        if not coloured:
            return voxels(index)
        values = voxels(index[:-1])
        return np.stack([values[name] for name in "RGB"], axis=-1)[..., index[-1]]

    notes = [f"Its fourth axis is no time, since {why_no_time}."] if why_no_time else []
    placed = any(header.get(code, 0) for code in ("sform_code", "qform_code"))
    if placed and None not in (codes := nibabel.aff2axcodes(image.affine)):
        right, bottom = (TOWARDS[code] for code in codes[:2])
        notes.append(
            f"The right of the image is toward the patient's {right}, and the bottom toward "
            f"their {bottom}."
        )
    # Medical viewers take the coordinates of a placed image for millimetres.
    space_unit = "mm" if placed and units[0] == "unknown" else units[0]
    geometry = _geometry(image, space_unit, units[1], timed=not why_no_time)
    if len(shape) > 3 and not why_no_time and len(times := _times_beside(path)) == shape[3]:
        geometry = replace(geometry, frame_times=times, time_unit="s")
    corners = image.affine @ [[0, shape[0], 0], [0, 0, (*shape, 1)[1]], [0, 0, 0], [1, 1, 1]]
    return Stored(
        shape=(*shape, 3) if coloured else shape,
        dtype=np.dtype(np.uint8) if coloured else image.get_data_dtype(),
        fetch=fetch,
        axes=("xyzc???" if why_no_time else "xyztc??")[: len(shape)] + "s" * coloured,
        content="images",
        pose=tuple(corners[:3].ravel() / min(geometry.pixel_size or [1])),
        geometry=geometry,
        notes=tuple(notes),
    )


def _kept_once_reread(image: Any) -> Callable[[Any], np.ndarray]:
    """Each read unpacks a .gz from its start, so a volume read slice by slice is kept whole."""
    reads, whole = count(), cache(lambda: np.asarray(image.dataobj))
    packed = str(image.get_filename()).lower().endswith(".gz")
    return lambda index: (whole() if packed and next(reads) else image.dataobj)[index]


def _why_no_time(path: Path, header: Any, unit: str) -> str | None:
    if header.get_data_shape()[3] == 1:
        return None
    if unit in NO_TIME:
        return f"it is measured in {unit}"
    if header.get("intent_code", 0) in range(1000, 2100) and header["intent_code"] != TIME_SERIES:
        return f"it holds a {header.get_intent()[0]}"
    weights = path.with_name(path.name.removesuffix(".gz")).with_suffix(".bval")
    if weights.is_file() and len(set(weights.read_text(errors="replace").split())) > 1:
        return f"{weights.name} gives its diffusion weights"
    return None


def _times_beside(path: Path) -> tuple[float, ...]:
    """BIDS keeps uneven frame times, as PET has them, in a JSON file."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        sidecar = path.with_name(path.name.removesuffix(".gz")).with_suffix(".json")
        said = json.loads(sidecar.read_bytes())
        return tuple(map(float, said.get("FrameTimesStart") or said.get("VolumeTiming") or ()))
    return ()


def _geometry(image: Any, space_unit: str, time_unit: str, timed: bool) -> Geometry:
    """The affine has the last word on sizes: programs that resample may leave pixdim as it was."""
    shape, zooms = image.shape, image.header.get_zooms()
    x, y, z = (float(f"{size:.7g}") for size in nibabel.affines.voxel_sizes(image.affine))
    timed = timed and len(shape) > 3 and time_unit != "unknown" and zooms[3] > 0
    sized = len(shape) > 1 and 0 < x * y < np.inf
    affine = image.affine[:3] * MILLIMETRES.get(space_unit, 1.0)
    usable = sized and np.isfinite(affine).all() and np.linalg.det(affine[:, :3]) != 0
    return Geometry(
        affine=tuple(affine.ravel().tolist()) if usable else None,
        pixel_size=(y, x) if sized else None,
        unit=None if space_unit == "unknown" else symbol(space_unit),
        slice_spacing=z if sized and len(shape) > 2 and shape[2] > 1 else None,
        frame_times=tuple(float(f"{zooms[3]:.7g}") * j for j in range(shape[3])) if timed else None,
        time_unit=symbol(time_unit) if timed else None,
    )
