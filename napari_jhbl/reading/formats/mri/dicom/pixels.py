"""The pixels of a DICOM file as values: decoded, rescaled, grey, and with padding as no-data."""

import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid
from pydicom.encaps import get_frame
from pydicom.pixels import apply_color_lut, pixel_array

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.dicom.attributes import Tags, frame_tags, open_dataset
from napari_jhbl.reading.formats.mri.dicom.scaling import scaled
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.reading.meaning.no_data import unpacked


class Pixels:
    """Reads frames. It keeps the last file, which may be asked for each of its slices in turn."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self._open = reading, lru_cache(maxsize=1)(open_dataset)

    def frames(self, path: Path, numbers: Sequence[int]) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):
            dataset = self._open(path)
            return np.array([_values(dataset, n, self.reading) for n in numbers], np.float32)


def value_notes(header: Any) -> Iterator[str]:
    if header.get("PhotometricInterpretation") == "MONOCHROME1":
        yield "Its values were inverted, since it stores white as the lowest."
    elif header.get("PhotometricInterpretation") != "MONOCHROME2":
        yield "Colour was turned into luminance."


def _values(dataset: Any, number: int, reading: Reading) -> np.ndarray:
    raw, tag, kind = (
        _decode(dataset, number),
        frame_tags(dataset, number),
        dataset.PhotometricInterpretation,
    )
    if kind == "PALETTE COLOR":
        values = luminance(apply_color_lut(raw, dataset))
    elif kind.startswith("MONO"):
        values = scaled(raw, dataset, tag, number)
    else:
        values = luminance(raw)
    if kind == "MONOCHROME1":
        span = 2 ** int(dataset.get("BitsStored") or 0)
        ends = np.array([0, span - 1]) - (span // 2 if dataset.get("PixelRepresentation") else 0)
        values = scaled(ends, dataset, tag, number).sum(dtype=float) - values
    if reading.no_data is not None:
        return unpacked(values, [reading.no_data])
    return np.where(_padding(raw, tag), np.nan, values) if raw.ndim == 2 else values


def _padding(raw: np.ndarray, tag: Tags) -> np.ndarray:
    """MR scanners name 0 as their padding, which is also the true value of dark pixels."""
    prefix = "Float" if raw.dtype.kind == "f" else ""
    ends = [tag(f"{prefix}PixelPadding{end}") for end in ("Value", "RangeLimit")]
    ends = [np.array(end).astype(raw.dtype) for end in ends if isinstance(end, int | float)]
    if not ends or (not any(ends) and tag("Modality") == "MR"):
        return np.zeros(raw.shape, bool)
    return (raw >= min(ends)) & (raw <= max(ends))


def _decode(dataset: Any, number: int) -> np.ndarray:
    """pydicom needs plugins for lossless JPEG, which imagecodecs, already at hand, reads too."""
    import imagecodecs

    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax in uid.MPEGTransferSyntaxes or "JPIP" in syntax.name:
        raise InputError(f"its pixels are {syntax.name}, which is not read.")
    decoders: dict[str, Any] = {
        uid.JPEGLossless: imagecodecs.jpeg_decode,
        uid.JPEGLosslessSV1: imagecodecs.jpeg_decode,
        uid.JPEGExtended12Bit: imagecodecs.jpeg_decode,
        uid.JPEGLSLossless: imagecodecs.jpegls_decode,
        uid.JPEGLSNearLossless: imagecodecs.jpegls_decode,
        **dict.fromkeys(
            (uid.HTJ2K, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL), imagecodecs.jpeg2k_decode
        ),
    }
    if (decode := decoders.get(syntax)) is None:
        return pixel_array(dataset, index=number)
    count = int(dataset.get("NumberOfFrames") or 1)
    pixels = decode(get_frame(dataset.PixelData, number, number_of_frames=count)).astype(np.int32)
    spare_bits = 32 - dataset.BitsStored
    return pixels << spare_bits >> spare_bits if dataset.PixelRepresentation else pixels
