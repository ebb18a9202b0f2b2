"""The XML header of ISMRMRD and fastMRI files. Converters stray from its schema, so it is read
as plain XML."""

from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_jhbl.reading.formats.mri.lines.scan import Axis, Encoding


@dataclass(frozen=True)
class Space:
    """One of a header's encoding spaces."""

    encoding: Encoding
    centres: tuple[int, int]  # the counters of the central line and partition
    lines: range | None  # the counters of the lines that were measured
    trajectory: str
    multiband: bool


@dataclass(frozen=True)
class Header:
    spaces: list[Space]  # none, if the header is of no use
    vendor: str = ""
    pulseq: bool = False


def parse_header(xml: Any) -> Header:
    try:
        root = ElementTree.fromstring(np.ravel(xml)[0])
    except (ElementTree.ParseError, TypeError):
        return Header([])
    spaces = [_space(element) for element in root.findall("{*}encoding")]
    usable = spaces and min(spaces[0].encoding.x.size, spaces[0].encoding.y.size) > 0
    vendor = _text(root, "acquisitionSystemInformation/systemVendor")
    names = ("measurementInformation/protocolName", "measurementInformation/sequenceName")
    pulseq = any("pulseq" in _text(root, name).lower() for name in names)
    return Header(spaces if usable else [], vendor, pulseq)


def _text(element: ElementTree.Element, path: str) -> str:
    return (element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()


def _space(element: ElementTree.Element) -> Space:
    def number(path: str, default: float = 0) -> float:
        return float(_text(element, path) or default)

    def limit(step: int, name: str, default: int) -> int:
        return int(number(f"encodingLimits/kspace_encoding_step_{step}/{name}", default))

    x, y, z = (
        Axis(
            size=int(number(f"encodedSpace/matrixSize/{axis}")),
            field=number(f"encodedSpace/fieldOfView_mm/{axis}"),
            wanted_size=int(number(f"reconSpace/matrixSize/{axis}")),
            wanted_field=number(f"reconSpace/fieldOfView_mm/{axis}"),
        )
        for axis in "xyz"
    )
    trajectory = _text(element, "trajectory").lower() or "cartesian"
    separate = _text(element, "parallelImaging/calibrationMode") in ("separate", "external")
    return Space(
        Encoding(x, y, z, off_grid=trajectory != "cartesian", separate_reference=separate),
        centres=(limit(1, "center", y.size // 2), limit(2, "center", z.size // 2)),
        lines=range(limit(1, "minimum", 0), limit(1, "maximum", -1) + 1) or None,
        trajectory=trajectory,
        multiband=number("parallelImaging/multiband/multiband_factor") > 1,
    )
