"""Refuses a job that cannot fit in memory, before it starts."""

import math
from contextlib import suppress
from pathlib import Path

import psutil

from napari_jhbl.model.data import Data, MeasuredVolume, Measurements, is_volume
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.settings import Settings

# Peak bytes on top of the input, with a margin over what `benchmarks/growth.py` measures.
BYTES_PER_PIXEL = 110
BYTES_PER_COIL_SAMPLE = 40
ALWAYS_FITS = 2**26
SMALLER_IMAGES = "Take fewer frames or a crop, or process images in tiles with `jhbl tiles`."
SMALLER_VOLUME = "Take fewer frames or slices, or a crop. `jhbl batch` runs each slice alone."
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def check_memory(data: Data, settings: Settings, uncertainty: bool = False) -> None:
    job = f"Recovering {'×'.join(map(str, data.shape))} with {settings.method}"
    remedy = SMALLER_VOLUME if is_volume(data) else SMALLER_IMAGES
    if uncertainty:
        job, remedy = f"{job}, with error bars,", f"Leave the error bars out. Or: {remedy}"
    require_memory(peak_bytes(data, uncertainty), job, remedy)


def peak_bytes(data: Data, uncertainty: bool = False) -> int:
    if isinstance(data, MeasuredVolume):
        return sum(map(peak_bytes, data.slices))
    pixels = math.prod(data.shape)
    if not isinstance(data, Measurements):
        return pixels * BYTES_PER_PIXEL
    if data.trajectory is None:
        return pixels * (BYTES_PER_PIXEL + BYTES_PER_COIL_SAMPLE * (data.coils - 1))
    # Frames are padded to twice their sides, and so is each coil's time average.
    planes = (2 * pixels + data.coils * math.prod(data.image_shape)) * BYTES_PER_PIXEL
    return planes + (data.kspace.size + data.mask.size) * BYTES_PER_COIL_SAMPLE


def require_memory(needed: int, job: str, remedy: str = SMALLER_IMAGES) -> None:
    if needed > ALWAYS_FITS and needed > (free := available_memory()):
        raise InputError(
            f"{job} needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. "
            f"{remedy}"
        )


def available_memory() -> int:
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        limit = int(CONTAINER_LIMIT.read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    with suppress(AttributeError):  # only Linux and FreeBSD tell the limit of `ulimit -v`
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free = min(free, limit - process.memory_info().vms)
    return free
