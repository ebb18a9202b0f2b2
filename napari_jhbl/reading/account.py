"""What was read, in words."""

from collections.abc import Iterator, Sequence

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.wording import count, duration, moment, number


def account(
    name: str, shape: tuple[int, ...], coils: int | None, notes: Sequence[str], geometry: Geometry
) -> list[str]:
    """A heading, and a line for all that was found and assumed. Images have no `coils`."""
    kind, size = "images" if coils is None else "k-space", "×".join(map(str, shape[1:]))
    heading = f"{name}: {kind}, {count(shape[0], 'frame')} of {size}"
    heading += f", {coils} coils" if coils and coils > 1 else ""
    return [heading, *(f"  {note}" for note in (*notes, *_in_words(geometry)))]


def _in_words(geometry: Geometry) -> Iterator[str]:
    if geometry.pixel_size:
        rows, columns = (number(size, 4) for size in geometry.pixel_size)
        yield f"Pixel size: {rows} × {columns} {geometry.unit or 'units'}."
    if geometry.slice_spacing:
        yield f"Slices are {number(geometry.slice_spacing, 4)} {geometry.unit or 'units'} apart."
    if geometry.dates:
        ends = dict.fromkeys(str(moment(geometry, j)) for j in (0, len(geometry.dates) - 1))
        yield f"Dates: {' to '.join(ends)}."
    if geometry.frame_interval:
        interval = duration(geometry.frame_interval, geometry.time_unit)
        yield f"Frames are {interval} apart on average."
    if geometry.transform:
        yield "It is georeferenced, as exported TIFFs will be."
