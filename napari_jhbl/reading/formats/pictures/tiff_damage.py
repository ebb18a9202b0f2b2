"""Refuses a TIFF that is cut off, which its decoders would read in part."""

import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tifffile

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.stored import check_size

DAMAGE = re.compile("offset|corrupt|truncat|failed to (read|reshape)|missing|invalid", re.I)


def check_whole(series: Any, reading: Reading) -> None:
    """JPEG's decoder makes up the rest of an image that is cut off."""
    first = series.keyframe
    if math.prod(first.chunks) > 2**26:
        check_size(first.chunks, series.dtype, reading)
    if not first.dataoffsets or len(first.dataoffsets) < math.prod(first.chunked):
        check_size(series.shape, series.dtype, reading)
        raise InputError("it is damaged: it holds fewer pixels than its header declares.")
    for page in filter(None, [first] if series.dataoffset else series.pages):
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=0) > page.parent.filehandle.size:
            check_size(first.shape, series.dtype, reading)
            raise InputError("it is cut off: its pixels run past the end of the file.")


@contextmanager
def strictly(path: Path) -> Iterator[tifffile.TiffFile]:
    """tifffile logs that a file is cut off, and goes on with fewer frames. Here it is an error."""
    complaints, reader = [], threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread == reader and DAMAGE.search(message := record.getMessage()):
            complaints.append(message.rpartition("> ")[2])
        return False

    logging.getLogger("tifffile").addFilter(note)
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff
    finally:
        logging.getLogger("tifffile").removeFilter(note)
    if complaints:
        raise InputError(f"it is damaged or cut off ({complaints[0][:120]}).")
