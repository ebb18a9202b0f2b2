"""The names and colours of a mask's values, in the forms that a GIS and Fiji read."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.wording import period
from napari_jhbl.saving.colours import BRIGHTER, CHANGED, DARKER, MINOR, date_colours, rgb
from napari_jhbl.saving.maps.arrays import DATED, day_numbers

SIDECAR = ".aux.xml"
# The columns of GDAL's attribute table, each with its codes for type and for use.
COLUMNS = {"Value": (0, 5), "Name": (2, 2)}
COLUMNS |= {name: (0, use) for use, name in enumerate(("Red", "Green", "Blue", "Alpha"), 6)}


class Class(NamedTuple):
    value: int
    name: str
    colour: tuple[int, ...]  # RGBA bytes


def _class(value: int, name: str, colour: np.ndarray, opacity: float = 1) -> Class:
    return Class(value, name, tuple(round(255 * part) for part in (*colour, opacity)))


UNCHANGED = Class(0, "unchanged", (0, 0, 0, 0))
SIGNED = (_class(-1, "darker", rgb(DARKER)), UNCHANGED, _class(1, "brighter", rgb(BRIGHTER)))
GRADED = (UNCHANGED, _class(1, "minor", rgb(CHANGED), MINOR), _class(2, "major", rgb(CHANGED)))
CLASSES = {
    "change_mask": (UNCHANGED, _class(1, "changed", rgb(CHANGED))),
    "change_grade": GRADED,
    "change_direction": SIGNED,
    "lasting_change": SIGNED,
}
WITH_LEGEND = (*CLASSES, *DATED, *DATED.values())


def classes_of(name: str, geometry: Geometry, frames: int) -> Sequence[Class]:
    """In the order of their values. Empty for a map of measured values."""
    if name not in (*DATED, *DATED.values()):
        return CLASSES.get(name, ())
    values = range(frames) if name in DATED else day_numbers(geometry).tolist()
    colours = date_colours(frames, geometry)[:, :3]
    found = {
        values[j]: _class(values[j], period(geometry, j, j), colours[j]) for j in range(1, frames)
    }
    return sorted([UNCHANGED._replace(name="never"), *found.values()])


def names_of_values(name: str) -> str:
    """Such as "0 unchanged, 1 changed"."""
    return ", ".join(f"{kind.value} {kind.name}" for kind in CLASSES.get(name, ()))


def lookup_table(classes: Sequence[Class]) -> np.ndarray:
    """(3, 256): the colours over black, from the least value to the greatest."""
    colours = np.array([kind.colour for kind in classes]) / 255
    nearest = np.linspace(0, len(classes) - 1, 256).round().astype(int)
    return (65535 * colours[nearest, :3] * colours[nearest, 3:]).T.astype("uint16")


def write_sidecar(raster: Path, classes: Sequence[Class], bands: int) -> None:
    """GDAL's file beside a raster. A GeoTIFF itself has colours only for one band of bytes."""
    from xml.sax.saxutils import escape

    classes = [kind._replace(name=escape(kind.name)) for kind in classes]
    legend = _attribute_table(classes)
    if [kind.value for kind in classes] == list(range(len(classes))):
        legend += _tables_by_index(classes)
    each = (f'<PAMRasterBand band="{n + 1}">\n{legend}</PAMRasterBand>\n' for n in range(bands))
    text = f"<PAMDataset>\n{''.join(each)}</PAMDataset>\n"
    raster.with_name(raster.name + SIDECAR).write_text(text, encoding="utf-8")


def _attribute_table(classes: Sequence[Class]) -> str:
    lines = [
        f'<FieldDefn index="{i}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
        "</FieldDefn>\n"
        for i, (name, (kind, use)) in enumerate(COLUMNS.items())
    ]
    for i, (value, name, colour) in enumerate(classes):
        cells = "".join(f"<F>{cell}</F>" for cell in (value, name, *colour))
        lines.append(f'<Row index="{i}">{cells}</Row>\n')
    tag = "GDALRasterAttributeTable"
    return f'<{tag} tableType="thematic">\n{"".join(lines)}</{tag}>\n'


def _tables_by_index(classes: Sequence[Class]) -> str:
    """The older forms, which more programs read. They have no place for a negative value."""
    names = "".join(f"<Category>{kind.name}</Category>" for kind in classes)
    entry = '<Entry c1="{}" c2="{}" c3="{}" c4="{}"/>'
    colours = "".join(entry.format(*kind.colour) for kind in classes)
    return f"<CategoryNames>{names}</CategoryNames>\n<ColorTable>{colours}</ColorTable>\n"
