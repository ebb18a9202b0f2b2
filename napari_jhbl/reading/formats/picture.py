"""PNG, JPEG, BMP and GIF, still or animated."""

from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.axes import luminance
from napari_jhbl.reading.stored import Index, Stored, check_size

GREY_MODES = ("1", "L", "I", "F", "I;16", "I;16B", "I;16L")
PNG_BIT_DEPTH = 24  # its place in the file
GIF_END = b";"


def load(path: Path, reading: Reading) -> Stored:
    try:
        image = Image.open(path, formats=("PNG", "JPEG", "BMP", "GIF", "PPM", "WEBP"))
    except Image.DecompressionBombError as error:
        raise InputError("it declares more pixels than the size limit for pictures.") from error
    with image:
        if image.format == "GIF" and not path.read_bytes().rstrip(b"\0").endswith(GIF_END):
            raise InputError("it is cut off: the end of the animation is missing.")
        shape = (getattr(image, "n_frames", 1), image.height, image.width)
        check_size(shape, np.float32, reading)
        coloured = image.mode not in GREY_MODES and np.ptp(_pixels(path, image), axis=-1).any()
        durations = [frame.info.get("duration") or 0 for frame in ImageSequence.Iterator(image)]
    timed = len(durations) > 1 and all(durations)
    times = tuple(np.cumsum([0.0, *durations[:-1]]).tolist())
    return Stored(
        shape=shape,
        dtype=np.dtype(np.float32),
        fetch=partial(_fetch, path),
        axes="tyx",
        content="images",
        geometry=Geometry(frame_times=times, time_unit="ms") if timed else Geometry(),
        notes=("Colour was turned into luminance.",) if coloured else (),
    )


def _fetch(path: Path, index: Index) -> np.ndarray:
    with Image.open(path) as image:
        frames = [_pixels(path, frame) for frame in ImageSequence.Iterator(image)]
    return np.array([luminance(frame) if frame.ndim == 3 else frame for frame in frames])[index]


def _pixels(path: Path, image: Image.Image) -> np.ndarray:
    if image.mode in GREY_MODES:
        return np.asarray(image)
    if image.format == "PNG" and not getattr(image, "is_animated", False):
        encoded = path.read_bytes()
        if encoded[PNG_BIT_DEPTH] == 16:
            # Pillow keeps only 8 bits of colour.
            from imagecodecs import png_decode

            deep = png_decode(encoded)
            return deep[..., :3] if deep.shape[-1] > 2 else deep[..., [0, 0, 0]]
    return np.asarray(image.convert("RGBA"))[..., :3]
