"""Looks up a DICOM file's attributes: a frame's public ones, and the vendors' private ones."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import uid
from pydicom.values import convert_SQ

Tags = Callable[[str], Any]  # a frame's attribute by its keyword, or None
FIRST_BLOCK = 0x10


class Owner(NamedTuple):
    """Of a block of private attributes."""

    group: int
    creator: str
    vendor: str


SIEMENS = Owner(0x19, "SIEMENS MR HEADER", "siemens")
GE = Owner(0x43, "GEMS_PARM_01", "ge ")
PHILIPS = Owner(0x2001, "Philips Imaging DD 001", "philips")
PHILIPS_MR = Owner(0x2005, "Philips MR Imaging DD 001", "philips")
PHILIPS_FRAME = Owner(0x2005, "Philips MR Imaging DD 005", "philips")
UNITED_IMAGING = Owner(0x65, "Image Private Header", "uih")
CANON = Owner(0x700D, "TOSHIBA_MEC_MR3", "toshiba")


def open_dataset(path: Path, **options: Any) -> Any:
    dataset = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    return dataset


def frame_tags(header: Any, number: int) -> Tags:
    """An enhanced file's functional groups go before its header, and a frame's own go first."""
    own = (header.get("PerFrameFunctionalGroupsSequence") or [])[number : number + 1]
    groups = [*own, *(header.get("SharedFunctionalGroupsSequence") or [])]
    items = [item for group in groups for item in _items(group)]
    items += (header.get("RealWorldValueMappingSequence") or [])[:1]
    items += [
        direction
        for item in items
        for direction in item.get("DiffusionGradientDirectionSequence") or []
    ]
    found = {e.keyword: e.value for item in reversed(items) for e in item if not e.is_empty}

    def tag(keyword: str) -> Any:
        value = found[keyword] if keyword in found else header.get(keyword)
        return None if isinstance(value, str) and not value else value

    return tag


def nth(tag: Tags, keyword: str, number: int) -> float | None:
    """Of an attribute that has a value for each frame."""
    values = tag(keyword)
    return None if values is None or number >= np.size(values) else float(np.ravel(values)[number])


def private(header: Any, owner: Owner, element: int, kind: str) -> Any:
    """A number. A file without explicit types gives bytes, of this NumPy kind or else text."""
    value = _private_value(header, owner, element)
    with suppress(ValueError, TypeError, IndexError):
        if isinstance(value, bytes):
            value = np.frombuffer(value, kind) if kind else value.decode("latin-1").split("\\")
        return float(np.ravel(value)[0])
    return None


def private_items(header: Any, owner: Owner, element: int) -> list[Any]:
    """Of a sequence."""
    value = _private_value(header, owner, element)
    if isinstance(value, bytes):
        value = convert_SQ(value, is_implicit_VR=True, is_little_endian=True)
    return list(value) if isinstance(value, pydicom.Sequence) else []


def _private_value(header: Any, owner: Owner, element: int) -> Any:
    """Anonymisers may drop the name of a block's creator, and leave the block."""
    with suppress(KeyError):
        return header.private_block(owner.group, owner.creator)[element].value
    unnamed = (owner.group, FIRST_BLOCK) not in header
    if unnamed and str(header.get("Manufacturer")).lower().startswith(owner.vendor):
        with suppress(KeyError):
            return header[owner.group, FIRST_BLOCK << 8 | element].value
    return None


def _items(group: Any) -> list[Any]:
    return [e.value[0] for e in group if e.VR == "SQ" and len(e.value) and not e.is_private]
