"""Where a sequence lies in space and time."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Geometry:
    """What a file says of its pixels and frames. It travels from the reader to the export."""

    pixel_size: tuple[float, float] | None = None  # rows, columns
    unit: str | None = None  # of `pixel_size`, such as "mm"
    frame_times: tuple[float, ...] | None = None
    time_unit: str | None = None  # of `frame_times`, such as "ms" or "day"
    dates: tuple[str, ...] | None = None  # of the frames: ISO 8601, with the time of day if known
    crs: str | None = None  # WKT
    # Map coordinates of a pixel's corner: x = a·column + b·row + c, y = d·column + e·row + f.
    transform: tuple[float, float, float, float, float, float] | None = None
    slice_spacing: float | None = None  # in `unit`, if the file has evenly spaced slices
    # The top three rows of NIfTI's affine, one after the other: from (column, row, slice, 1) to a
    # voxel's centre in the patient's RAS coordinates, in mm. A single slice is slice 0.
    affine: tuple[float, ...] | None = None
    tracks: tuple[str, ...] | None = None  # of SAR dates, if they were seen from several
    channel: str | None = None  # what the images show, such as "VV"
    visits: bool = False  # the frames are separate scans, laid on the first and matched to it

    @property
    def frame_interval(self) -> float | None:
        """The mean time from one frame to the next."""
        times = self.frame_times
        if times is None or len(times) < 2:
            return None
        return (times[-1] - times[0]) / (len(times) - 1)

    def cropped(self, row: int, column: int, slice_: int = 0) -> "Geometry":
        """Of the part that starts at this pixel."""
        transform, affine = self.transform, self.affine
        if transform:
            a, b, c, d, e, f = transform
            transform = (a, b, c + a * column + b * row, d, e, f + d * column + e * row)
        if affine:
            lines = (affine[start : start + 4] for start in (0, 4, 8))
            moved = ((x, y, z, at + x * column + y * row + z * slice_) for x, y, z, at in lines)
            affine = sum(moved, ())
        return replace(self, transform=transform, affine=affine)

    def timeless(self) -> "Geometry":
        return replace(self, frame_times=None, time_unit=None, dates=None, tracks=None)
