"""What tells apart the DICOM images of one slice and moment: echo, weighting, part and so on."""

from typing import Any

import numpy as np

from napari_jhbl.reading.formats.mri.dicom.attributes import (
    GE,
    PHILIPS,
    SIEMENS,
    UNITED_IMAGING,
    Tags,
    nth,
    private,
)

# "" sorts first, so that the usual kind is the first channel.
COMPONENTS = {"M": "", "P": "phase", "R": "real", "I": "imaginary", "W": "water", "F": "fat"}
COMPONENTS |= {name.upper(): name for name in COMPONENTS.values() if name} | {"MAGNITUDE": ""}
COMPONENTS |= {"IP": "in-phase", "IN_PHASE": "in-phase", "OP": "opposed", "OUT_PHASE": "opposed"}


def kind_of(tag: Tags, header: Any, number: int) -> dict[str, str]:
    """All that makes it another image of the same moment."""
    types = [str(word) for word in np.ravel(tag("FrameType") or tag("ImageType") or [])]
    by_ge = {1: "P", 2: "R", 3: "I"}.get(private(header, GE, 0x2F, "<i2"))
    components: Any = (tag("ComplexImageComponent"), by_ge, *types[2:])
    weights = (
        tag("DiffusionBValue"),
        private(header, SIEMENS, 0x0C, ""),
        private(header, PHILIPS, 0x03, "<f4"),
        private(header, UNITED_IMAGING, 0x09, "<f8"),
        (private(header, GE, 0x39, "") or 0) % 1e9,
    )
    numbers = {
        "echo {:g}": nth(tag, "EchoNumbers", 0),
        "TE {:.3g} ms": tag("EffectiveEchoTime") or tag("EchoTime"),
        "b {:g}": next(filter(None, weights), 0),
        "flip {:.0f}°": tag("FlipAngle"),
        "energy window {:g}": nth(tag, "EnergyWindowVector", number),
        "detector {:g}": nth(tag, "DetectorVector", number),
    }
    gradient = tag("DiffusionGradientOrientation")
    original = types[:1] == ["ORIGINAL"] and "LOCALIZER" not in types
    return {
        "component": " ".join(dict.fromkeys(filter(None, map(COMPONENTS.get, components)))),
        "origin": "" if original else " ".join(types[:1] + types[2:4]).lower(),
        "contrast": "".join(types[2:3]).lower(),
        **{form: form.format(float(n)) for form, n in numbers.items() if n is not None},
        "gradient": "" if gradient is None else f"along {np.round(list(gradient), 2).tolist()}",
        "labelling": str(tag("ASLContext") or "").lower(),
    }
