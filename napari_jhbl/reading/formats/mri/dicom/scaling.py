"""From a DICOM frame's stored numbers to values that can be compared with another frame's."""

from typing import Any

import numpy as np
from pydicom.pixels import apply_modality_lut

from napari_jhbl.reading.formats.mri.dicom.attributes import (
    CANON,
    PHILIPS_FRAME,
    PHILIPS_MR,
    UNITED_IMAGING,
    Tags,
    private,
    private_items,
)
from napari_jhbl.reading.meaning.no_data import unpacked

NO_UNIT = ("", "us", "normalized", "no units")  # as the rescale type


def scaled(raw: np.ndarray, dataset: Any, tag: Tags, number: int) -> np.ndarray:
    """The rescale slope may serve only the display, so what says more goes before it."""
    if philips := _philips_scale(dataset, tag, number):
        return unpacked(raw, (), *philips)
    if (table := tag("RealWorldValueLUTData")) is not None:
        first = int(tag("RealWorldValueFirstValueMapped") or 0)
        return np.take(np.ravel(table), raw.astype(int) - first, mode="clip")
    if slope := tag("RealWorldValueSlope"):
        return unpacked(raw, (), float(slope), float(tag("RealWorldValueIntercept") or 0))
    if any(table.get("LUTDescriptor") for table in dataset.get("ModalityLUTSequence") or ()):
        return np.asarray(apply_modality_lut(raw, dataset))
    slope = tag("RescaleSlope") or tag("DoseGridScaling") or 1
    return unpacked(raw, (), float(slope), float(tag("RescaleIntercept") or 0))


def undocumented_scale(header: Any) -> float | None:
    """A factor of which its vendor does not say how, or whether, to apply it."""
    factor: float | None = private(header, UNITED_IMAGING, 0x2F, "<f4")
    return factor or private(header, CANON, 0x00, "")


def _philips_scale(dataset: Any, tag: Tags, number: int) -> tuple[float, float] | None:
    """Its slope and offset. Philips scales each image to fill its bits. A map in true units,
    such as one of T1, has those from its rescale slope."""
    if str(tag("RescaleType") or "").lower() not in NO_UNIT:
        return None
    own = (dataset.get("PerFrameFunctionalGroupsSequence") or [])[number : number + 1]
    items = [item for group in own for item in private_items(group, PHILIPS_FRAME, 0x0F)]
    for holder in (*items, *own, dataset):
        if slope := private(holder, PHILIPS_MR, 0x0E, "<f4"):
            zero = -float(tag("RescaleIntercept") or 0) / float(tag("RescaleSlope") or 1)
            return 1 / slope, -(private(holder, PHILIPS_MR, 0x0D, "<f4") or zero) / slope
    return None
