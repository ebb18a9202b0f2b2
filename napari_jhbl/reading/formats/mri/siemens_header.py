"""The protocol of a Siemens measurement. It leaves out whatever is zero."""

from typing import Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.reading.formats.mri.lines.scan import Axis, Encoding, refuse

CARTESIAN = 1
TRAJECTORIES = {2: "radial", 4: "spiral", 8: "BLADE"}
REFERENCE_WITHIN = (0x01, 0x02, 0x10, 0x20, 0x40, 0x80)  # the modes that need no scan of their own
USUAL_OVERSAMPLING = 2


def parse_protocol(protocol: dict[str, Any]) -> Encoding:
    def number(path: str, default: float = 0) -> float:
        return _number(protocol, path) or default

    def axis(size: float, field: float, oversampling: float, wanted_size: float = 0) -> Axis:
        return Axis(max(1, round(size)), field * oversampling, round(wanted_size), field)

    base, lines = (
        number(f"MeasYaps.sKSpace.l{n}") for n in ("BaseResolution", "PhaseEncodingLines")
    )
    if min(base, lines) < 1:
        raise InputError("its Siemens protocol is damaged, or describes no image.")
    _check(protocol)
    width, height, depth = (
        number(f"MeasYaps.sSliceArray.asSlice.0.d{name}")
        for name in ("ReadoutFOV", "PhaseFOV", "Thickness")
    )
    readout = number(
        "Meas.flReadoutOSFactor", number("Dicom.flReadoutOSFactor", USUAL_OVERSAMPLING)
    )
    phase = number("MeasYaps.sKSpace.dPhaseOversamplingForDialog", number("Meas.phaseOversampling"))
    slab = number("MeasYaps.sKSpace.dSliceOversamplingForDialog")
    return Encoding(
        x=axis(base * readout, width, readout, base),
        y=axis(lines, height, 1 + phase),
        z=axis(number("MeasYaps.sKSpace.lPartitions"), depth, 1 + slab),
        separate_reference=number("MeasYaps.sPat.ucRefScanMode", 1) not in REFERENCE_WITHIN,
    )


def is_pulseq(protocol: dict[str, Any]) -> bool:
    """Its interpreter plays any sequence, of which the protocol then says nothing true."""
    names = (
        (protocol.get(part) or {}).get(key)
        for part in ("MeasYaps", "Meas", "Config")
        for key in ("tSequenceFileName", "SequenceFileName")
    )
    return any("pulseq" in str(name).lower() for name in names)


def _check(protocol: dict[str, Any]) -> None:
    trajectory = int(_number(protocol, "MeasYaps.sKSpace.ucTrajectory") or CARTESIAN)
    if trajectory != CARTESIAN:
        raise InputError(
            f"it is a non-Cartesian scan ({TRAJECTORIES.get(trajectory, 'of its own kind')}), and "
            "such files do not hold their trajectory. Convert it with `bart twixread` and "
            "`bart traj`, or with siemens_to_ismrmrd and the trajectory added."
        )
    if _number(protocol, "MeasYaps.sSliceAcceleration.lMultiBandFactor") > 1:
        raise refuse("multiband")
    if _number(protocol, "Meas.alRegridMode.0") > 1:  # sampled on the gradients' ramps
        raise refuse("epi")


def _number(protocol: dict[str, Any], path: str) -> float:
    value: Any = protocol
    try:
        for key in path.split("."):
            value = value[int(key) if key.isdigit() else key]
        return float(value)
    except (LookupError, TypeError, ValueError):
        return 0
