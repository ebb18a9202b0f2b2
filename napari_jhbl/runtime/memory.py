"""Refuses a job that cannot fit in memory, before it starts."""

import math
from contextlib import suppress
from pathlib import Path

from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume, is_volume
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.settings import Settings

# Peak bytes on top of the input, with a margin over what `benchmarks/growth.py` measures.
BYTES_PER_PIXEL, BYTES_PER_COIL_SAMPLE, BYTES_PER_OTHER_CHANNEL = 125, 40, 35
ERROR_BARS_PER_PIXEL, ERROR_BARS_PER_SAMPLE = 220, 20  # on top of that
ALWAYS_FITS = 2**26
SMALLER_IMAGES = "Take fewer frames or a crop, or process images in tiles with `jhbl tiles`."
SMALLER_VOLUME = "Take fewer frames or a crop, or run each slice alone with `jhbl batch`."
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def check_memory(data: Data, settings: Settings, uncertainty: bool = False) -> None:
    job = f"Recovering {'×'.join(map(str, data.shape))} with {settings.method}"
    remedy = SMALLER_VOLUME if is_volume(data) else SMALLER_IMAGES
    require_memory(peak_bytes(data), job, remedy)
    if uncertainty:
        needed = peak_bytes(data) + error_bar_bytes(data)
        require_memory(needed, f"{job}, with error bars,", "Without them it would fit.")


def peak_bytes(data: Data) -> int:
    pixels = math.prod(data.shape)
    if isinstance(data, ImageSequence):
        return pixels * (BYTES_PER_PIXEL + BYTES_PER_OTHER_CHANNEL * len(data.other_channels))
    if isinstance(data, MeasuredVolume):
        return _volume_bytes(data)
    if data.trajectory is None:
        return pixels * (BYTES_PER_PIXEL + BYTES_PER_COIL_SAMPLE * (data.coils - 1))
    # Frames are padded to twice their sides, and so is each coil's time average.
    planes = (2 * pixels + data.coils * math.prod(data.image_shape)) * BYTES_PER_PIXEL
    return planes + (data.kspace.size + data.mask.size) * BYTES_PER_COIL_SAMPLE


def _volume_bytes(data: MeasuredVolume) -> int:
    """On the grid, only the slice in work holds every coil's frames. The others keep their maps."""
    if any(plane.trajectory is not None for plane in data.slices):
        return sum(map(peak_bytes, data.slices))
    maps = sum(plane.coils * math.prod(plane.image_shape) for plane in data.slices)
    kept = math.prod(data.shape) * BYTES_PER_PIXEL + maps * BYTES_PER_COIL_SAMPLE
    return kept + max(map(peak_bytes, data.slices))


def error_bar_bytes(data: Data) -> int:
    """For a worse copy of the data, the result of a rerun, and sums in double precision."""
    if isinstance(data, MeasuredVolume):
        return sum(map(error_bar_bytes, data.slices))
    samples = 0 if isinstance(data, ImageSequence) else data.kspace.size
    return math.prod(data.shape) * ERROR_BARS_PER_PIXEL + samples * ERROR_BARS_PER_SAMPLE


def require_memory(needed: int, job: str, remedy: str = SMALLER_IMAGES) -> None:
    if needed > ALWAYS_FITS and needed > (free := available_memory()):
        raise InputError(
            f"{job} needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. "
            f"{remedy}"
        )


def available_memory() -> int:
    import psutil

    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        limit = int(CONTAINER_LIMIT.read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    with suppress(AttributeError):  # only Linux and FreeBSD tell the limit of `ulimit -v`
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free = min(free, limit - process.memory_info().vms)
    return free
