"""PNG, JPEG, BMP and GIF, still or animated."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageSequence

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.pictures.photo_metadata import has_sidecar, upright, with_dates
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.reading.meaning.stored import Index, Stored, check_size

GREY_MODES = ("1", "L", "I", "F", "I;16", "I;16B", "I;16L")
PNG_BIT_DEPTH = 24  # its place in the file
GIF_END = b";"
MOST_PIXELS = 2**30 // 12  # Pillow's default: it refuses twice as many
_PILLOW = threading.RLock()


@contextmanager
def _guarded() -> Iterator[None]:
    """Importing sarpy makes Pillow accept cut-off and huge pictures, in the whole process."""
    with _PILLOW:
        found = ImageFile.LOAD_TRUNCATED_IMAGES, Image.MAX_IMAGE_PIXELS
        ImageFile.LOAD_TRUNCATED_IMAGES, Image.MAX_IMAGE_PIXELS = False, MOST_PIXELS
        try:
            yield
        finally:
            ImageFile.LOAD_TRUNCATED_IMAGES, Image.MAX_IMAGE_PIXELS = found


@_guarded()
def load(path: Path, reading: Reading) -> Stored:
    try:
        image = Image.open(path, formats=("PNG", "JPEG", "BMP", "GIF", "PPM", "WEBP"))
    except Image.DecompressionBombError as error:
        raise InputError("it declares more pixels than the size limit for pictures.") from error
    with image:
        if image.format == "GIF" and not path.read_bytes().rstrip(b"\0").endswith(GIF_END):
            raise InputError("it is cut off: the end of the animation is missing.")
        shown = _shown(image)
        shape = (len(shown), image.height, image.width)
        check_size(shape, np.float32, reading)
        coloured = image.mode not in GREY_MODES and np.ptp(_pixels(path, image)[..., :3], -1).any()
        clear = image.info.get("transparency") if image.mode in GREY_MODES else None
        exif, kind = image.getexif(), image.format
        taken = exif.get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.DateTimeOriginal)
        frames = islice(ImageSequence.Iterator(image), shown.start, shown.stop)
        durations = [frame.info.get("duration") or 0 for frame in frames]
    timed = len(durations) > 1 and all(durations)
    times = tuple(np.cumsum([0.0, *durations[:-1]]).tolist())
    stored = Stored(
        shape=shape,
        dtype=np.dtype(np.float32),
        fetch=partial(_fetch, path),
        axes="tyx",
        content="images",
        no_data=clear,
        geometry=Geometry(frame_times=times, time_unit="ms") if timed else Geometry(),
        notes=("Colour was turned into luminance.",) if coloured else (),
    )
    stored = with_dates(stored, taken, exif.get(ExifTags.Base.DateTime))
    if kind in ("PNG", "JPEG", "BMP", "GIF") and has_sidecar(path):
        from napari_jhbl.reading.formats.maps.georeferencing import georeferenced

        return georeferenced(stored, path, driver=kind)
    return upright(stored, exif.get(ExifTags.Base.Orientation))


def _shown(image: Image.Image) -> range:
    """A camera's JPEG may carry previews, and an animated PNG a still for older viewers."""
    count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
    return range(int(count > 1 and bool(image.info.get("default_image"))), count)


@_guarded()
def _fetch(path: Path, index: Index) -> np.ndarray:
    with Image.open(path) as image:
        shown = _shown(image)
        frames = islice(ImageSequence.Iterator(image), shown.start, shown.stop)
        return np.array([_grey(_pixels(path, frame)) for frame in frames])[index]


def _grey(pixels: np.ndarray) -> np.ndarray:
    """What is wholly transparent holds no data."""
    if pixels.ndim == 2:
        return pixels
    grey, opacity = luminance(pixels), pixels[..., 3:]
    if opacity.all() or not opacity.any():
        return grey
    return np.where(opacity[..., 0], grey, np.float32(np.nan))


def _pixels(path: Path, image: Image.Image) -> np.ndarray:
    """Grey, RGB or RGBA."""
    if image.mode in GREY_MODES:
        return np.asarray(image)
    if image.format == "PNG" and not getattr(image, "is_animated", False):
        encoded = path.read_bytes()
        if encoded[PNG_BIT_DEPTH] == 16:
            # Pillow keeps only 8 bits of colour.
            from imagecodecs import png_decode

            deep = png_decode(encoded)
            return deep if deep.shape[-1] > 2 else deep[..., [0, 0, 0, 1]]
    return np.asarray(image.convert("RGBA"))
