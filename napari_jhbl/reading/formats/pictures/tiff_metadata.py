"""The sizes, times and labels that ImageJ and OME keep in a TIFF."""

from collections.abc import Sequence
from typing import Any

import tifffile

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.wording import METRES, SECONDS, symbol

MOST_FRAMES = 10**6


def described(tiff: Any, number: int) -> dict[str, Any]:
    """`geometry`, and `labels` or `channels`, for the `Stored` of one series."""
    series = tiff.series[number]
    frames = min(dict(zip(series.axes, series.shape, strict=True)).get("T", 1), MOST_FRAMES)
    if tiff.is_ome:
        images = _listed(tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"])
        return _ome(images[number], frames)
    own = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    labels = [str(label) for label in _listed(own.get("Labels") or [])]
    if len(labels) > frames > 1:
        labels = labels[:: len(labels) // frames]  # ImageJ labels each slice and channel
    return {"geometry": _imagej(tiff, own, series.keyframe, frames), "labels": tuple(labels)}


def _imagej(tiff: Any, own: dict[str, Any], page: Any, frames: int) -> Geometry:
    unit = symbol(str(own["unit"])) if "unit" in own else None
    # Inches are passed over: dots per inch are meant for a printer.
    metric = page.resolutionunit == tifffile.RESUNIT.CENTIMETER
    size = None
    if (
        (metric or tiff.is_imagej)
        and min(page.resolution) > 0
        and (unit or page.resolution != (1, 1))
    ):
        unit = unit or ("cm" if metric else None)
        height = _converted(1 / page.resolution[1], own.get("yunit"), unit, METRES)
        size = (height, 1 / page.resolution[0])
    times = _steps(own.get("finterval"), frames)
    if "frame_times" in own:
        times = tuple(map(float, str(own["frame_times"]).split()))
    spacing = own.get("spacing")
    return Geometry(
        pixel_size=size,
        unit=unit if size else None,
        slice_spacing=_converted(spacing, own.get("zunit"), unit, METRES) if spacing else None,
        frame_times=times,
        time_unit=symbol(str(own.get("tunit", "s"))) if times else None,
    )


def _ome(image: dict[str, Any], frames: int) -> dict[str, Any]:
    pixels = image["Pixels"]
    unit = symbol(pixels.get("PhysicalSizeXUnit", "µm"))
    x, y, z = (
        _converted(size, pixels.get(f"PhysicalSize{axis}Unit", "µm"), unit, METRES)
        if (size := pixels.get(f"PhysicalSize{axis}"))
        else None
        for axis in "XYZ"
    )
    times = _steps(pixels.get("TimeIncrement"), frames)
    time_unit = symbol(pixels.get("TimeIncrementUnit", "s"))
    timed = [plane for plane in _listed(pixels.get("Plane") or []) if "DeltaT" in plane]
    firsts = {plane.get("TheT", 0): plane for plane in reversed(timed)}
    if frames > 1 and set(firsts) == set(range(frames)):
        own_unit = symbol(firsts[0].get("DeltaTUnit", "s"))
        planes = (firsts[t] for t in range(frames))
        own = [_converted(p["DeltaT"], p.get("DeltaTUnit", "s"), own_unit, SECONDS) for p in planes]
        if len(set(own)) == frames:
            times, time_unit = tuple(time - min(own) for time in own), own_unit
    channels = (str(channel.get("Name", "")) for channel in _listed(pixels.get("Channel") or []))
    geometry = Geometry(
        pixel_size=(y or x, x) if x else None,
        unit=unit if x else None,
        slice_spacing=z,
        frame_times=times,
        time_unit=time_unit if times else None,
    )
    return {"geometry": geometry, "channels": tuple(filter(None, channels))}


def _steps(interval: Any, frames: int) -> tuple[float, ...] | None:
    return tuple(float(interval) * j for j in range(frames)) if interval and frames > 1 else None


def _converted(value: Any, unit: Any, wanted: str | None, sizes: dict[str, float]) -> float:
    own = symbol(str(unit or ""))
    known = own != wanted and own in sizes and wanted in sizes
    return abs(float(value)) * (sizes[own] / sizes[str(wanted)] if known else 1)


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list) else [value]
