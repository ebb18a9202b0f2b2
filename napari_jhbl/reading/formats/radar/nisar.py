"""NISAR's HDF5 products: complex RSLC and GSLC, and the powers of GCOV."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.formats.cf.values import text
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import Index, Stored, stack
from napari_jhbl.reading.names.patterns import channel_order
from napari_jhbl.reading.names.sar_products import track_in_tags

# A polarisation, or for GCOV its product with itself.
IMAGE = re.compile(r"(science/[LS]SAR/\w+/(?:swaths|grids)/frequency[AB])/([HVRL][HV])(\2)?")
INVALID = (0, 255)  # in the mask of a geocoded product


def load(files: list[Container], reading: Reading) -> Stored | None:
    """One file. Several are joined as those of any format are."""
    file = files[0]
    images = [match for name in sorted(file.arrays) if (match := IMAGE.fullmatch(name))]
    if not images and reading.variable is None:
        raise InputError(
            "it is a NISAR product that holds no image of the ground. RSLC, GSLC and GCOV do; "
            "for a layer of another product, set variable to its path."
        )
    chosen = [match for match in images if f"/{reading.variable}/" in f"/{match[0]}/"]
    if len(files) > 1 or not (chosen := chosen if reading.variable else images):
        return None
    group = chosen[0][1]
    chosen = sorted((m for m in chosen if m[1] == group), key=lambda m: channel_order(m[2]))
    arrays = [file.arrays[match[0]] for match in chosen]
    valid = _validity(file, group, arrays[0].shape)
    others = {match[1].rpartition("/")[2] for match in images if match[1] != group}
    return stack(
        [partial(_fetch, array, valid) for array in arrays],
        shape=arrays[0].shape,
        dtype=arrays[0].dtype,
        axes="cyx",
        content="images",
        variable=group,
        channels=tuple(match[2] for match in chosen),
        noise="speckle",
        sar_values="auto" if arrays[0].dtype.kind == "c" else "intensity",
        geometry=_dated(_geometry(file, group), file, group),
        notes=(f"It also holds {listing(sorted(others))} (variable).",) * bool(others),
    )


def _fetch(array: Stored, valid: Callable[[Index], np.ndarray | bool], index: Index) -> np.ndarray:
    return np.where(valid(index), array.fetch(index), np.float32(np.nan))


def _validity(
    file: Container, group: str, shape: tuple[int, ...]
) -> Callable[[Index], np.ndarray | bool]:
    mask = file.arrays.get(f"{group}/mask")
    if mask and mask.shape == shape:
        return lambda index: ~np.isin(mask.fetch(index), INVALID)
    # The swath has gaps where the radar was transmitting: [first, last) for each line.
    named = [n for n in file.arrays if re.fullmatch(rf"{group}/validSamplesSubSwath\d", n)]
    spans = [file.value(name) for name in named if file.arrays[name].shape == (shape[0], 2)]
    if not any((span[:, 0] < span[:, 1]).any() for span in spans):
        return lambda _: True  # a crop whose spans were not kept up

    def within(index: Index) -> np.ndarray:
        columns = np.arange(shape[1])[index[1]]
        ends = (span[index[0]].T for span in spans)
        inside = [np.less_equal.outer(a, columns) & np.greater.outer(b, columns) for a, b in ends]
        return np.any(inside, axis=0)

    return within


def _geometry(file: Container, group: str) -> Geometry:
    def values(*names: str) -> list[np.ndarray]:
        found = [f"{group}/{name}" for name in names]
        return [file.value(n).ravel() for n in found] if set(found) <= set(file.names) else []

    if grid := values("xCoordinates", "yCoordinates", "projection"):
        return _on_map(*grid)
    along = "sceneCenterAlongTrackSpacing"
    spacing = values(along, "sceneCenterGroundRangeSpacing") or values(along, "slantRangeSpacing")
    if not spacing:
        return Geometry()
    return Geometry(pixel_size=(float(spacing[0][0]), float(spacing[1][0])), unit="m")


def _on_map(x: np.ndarray, y: np.ndarray, epsg: np.ndarray) -> Geometry:
    """The coordinates are those of the pixels' centres."""
    from napari_jhbl.reading.formats.maps.georeferencing import on_map

    dx, dy = (float(np.diff(along).mean()) for along in (x, y))
    return on_map((dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2), f"EPSG:{epsg[0]}")


def _dated(geometry: Geometry, file: Container, group: str) -> Geometry:
    """With its track too."""
    root = "/".join([*group.split("/")[:2], "identification"])
    keys = ("zeroDopplerStartTime", "trackNumber", "orbitPassDirection")
    tags = {k: text(file.value(f"{root}/{k}").item()) for k in keys if f"{root}/{k}" in file.names}
    date = re.search(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d)?", tags.get(keys[0], ""))
    track = track_in_tags(tags)
    return replace(geometry, dates=(date[0],) if date else None, tracks=(track,) if track else None)
