"""Gives all layers the same units, as napari needs."""

from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Shapes

from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.state.layer_info import role_of
from napari_jhbl.gui.state.placement import OWN_UNITS, own_units


def with_shared_units(viewer: ViewerModel, layers: Sequence[LayerData]) -> list[LayerData]:
    """The layers, in units that napari will not warn of. They remember their own."""
    if not layers:
        return []
    shared = share_units(viewer, max((options["units"] for _, options, _ in layers), key=len))
    changed = []
    for values, options, kind in layers:
        own, units = _as_units(options["units"]), shared[-len(options["units"]) :]
        metadata = options["metadata"] | ({OWN_UNITS: own} if units != own else {})
        changed.append((values, options | {"units": units, "metadata": metadata}, kind))
    return changed


def share_units(viewer: ViewerModel, wanted: Sequence[Any]) -> tuple[Any, ...]:
    """napari cannot draw pixels beside millimetres, even of hidden layers.

    So our layers and all shapes take the units of what shows, or else of the user's other layers.
    """
    units = list(_as_units(["pixel"] * (viewer.layers.ndim - len(wanted)) + list(wanted)))
    yielding = [layer for layer in viewer.layers if role_of(layer) or isinstance(layer, Shapes)]
    for layer in (layer for layer in viewer.layers if layer not in yielding):
        units[-layer.ndim :] = layer.units
    for layer in yielding:
        own, lent = _as_units(own_units(layer)), tuple(units[-layer.ndim :])
        if tuple(layer.units) != lent:
            layer.metadata.pop(OWN_UNITS, None)
            layer.metadata.update({OWN_UNITS: own} if own != lent else {})
            layer.units = lent
    return tuple(units)


def _as_units(units: Sequence[Any]) -> tuple[Any, ...]:
    from pint import get_application_registry

    return tuple(map(get_application_registry().Unit, units))
