"""Data and results as napari layers. A signal is shown as an image of one tall row."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.sampling.transform import log_magnitude, zero_filled
from napari_jhbl.saving.picture import MAPS, SIGNAL_ASPECT, contrast, map_contrast, result_maps

KEY = "jhbl"
CHANGE_COLOUR = "#ff8c1a"
PLACEMENT = ("scale", "translate", "rotate", "shear", "affine", "units")
DIRECTIONS = (" ↓", " →")
# attribute of Result: (label, colormap, kind of contrast)
DETAILS = {
    "jumps": ("signed jumps", "PiYG", "signed"),
    "precision": ("log10 s", "viridis", "image"),
    "weights": ("weights", "viridis", "strength"),
    "deviation": ("posterior std", "viridis", "strength"),
}

LayerData: TypeAlias = tuple[Any, dict[str, Any], str]


@dataclass(frozen=True, eq=False)
class Info:
    """What one of our layers knows beyond its pixels, in `layer.metadata["jhbl"]`."""

    role: Literal["images", "measurements", "view", "result"]
    geometry: Geometry = field(default_factory=Geometry)
    data: Data | None = None  # the input itself, or the one that a result was made from
    result: Result | None = None
    name: str = ""  # of the map, within its run


def info_of(layer: Any) -> Info | None:
    info = layer.metadata.get(KEY)
    return info if isinstance(info, Info) else None


def placement_of(layer: Any) -> dict[str, Any]:
    """Where a layer lies, as arguments for (frames, H, W) layers that lie exactly on it."""
    place = {name: getattr(layer, name) for name in PLACEMENT}
    place["affine"] = layer.affine.affine_matrix
    if layer.ndim == 3:
        return place
    extra = layer.ndim - 3
    if extra > 0:
        return _last_axes(place, 3)
    rotate, affine = np.eye(3), np.eye(4)
    rotate[1:, 1:], affine[1:, 1:] = place["rotate"], place["affine"]
    return {
        "scale": (1, *place["scale"]),
        "translate": (0, *place["translate"]),
        "rotate": rotate,
        "shear": (0, 0, *place["shear"]),
        "affine": affine,
        "units": ("pixel", *place["units"]),
    }


def input_layers(data: Data, name: str, place: dict[str, Any] | None = None) -> list[LayerData]:
    place = place or default_placement(data.shape, data.geometry)
    maker = Maker(place, len(data.shape) == 2, Info("view", data.geometry, data))
    if isinstance(data, ImageSequence):
        shown = np.abs(data.images) if np.iscomplexobj(data.images) else data.images
        return [maker.but(role="images").image(shown, name)]
    mask = maker.labels(data.mask, f"{name} mask", "#58a6ff", visible=False)
    kspace = maker.but(role="measurements").image(
        log_magnitude(data), f"{name} k-space", "viridis", visible=False
    )
    return [kspace, mask, maker.image(zero_filled(data), f"{name} zero-filled")]


def result_layers(
    result: Result, data: Data, place: dict[str, Any], details: bool = False
) -> list[LayerData]:
    """From the bottom up: the images, their edges in blue and the change in orange are shown."""
    maker = Maker(place, len(data.shape) == 2, Info("result", result.geometry, data, result))
    maps, layers = result_maps(result), []
    for attribute, (label, colormap, kind) in DETAILS.items() if details else ():
        if (values := getattr(result, attribute)) is None:
            continue
        if attribute == "precision":
            with np.errstate(divide="ignore"):
                values = np.log10(values)
        parts = {"": values} if maker.signals else dict(zip(DIRECTIONS, values, strict=True))
        limits = contrast(values, kind)
        layers += [
            maker.image(v, label + d, colormap, limits, visible=False) for d, v in parts.items()
        ]
    looks: dict[str, dict[str, Any]] = {
        "q": {"visible": False},
        "change": {"visible": False},
        "reconstruction": {},
        "edges": {"colormap": "bop blue", "blending": "additive", "opacity": 0.7, "gamma": 1.4},
    }
    for name in (name for name in looks if name in maps):
        label, colormap = MAPS[name]
        look = {"colormap": colormap, "limits": map_contrast(name, maps[name]), **looks[name]}
        layers.append(maker.image(maps[name], label, **look))
    return [*layers, maker.labels(result.change_mask, MAPS["change_mask"][0], CHANGE_COLOUR)]


def default_placement(shape: tuple[int, ...], geometry: Geometry) -> dict[str, Any]:
    """Time stays in frames, so that the slider steps through them however they are spaced."""
    if len(shape) == 2:
        return {"scale": (1, shape[1] / SIGNAL_ASPECT, 1)}
    place: dict[str, Any] = {"scale": (1, *(geometry.pixel_size or (1, 1)))}
    if geometry.pixel_size and geometry.unit and _is_length(geometry.unit):
        place["units"] = ("pixel", geometry.unit, geometry.unit)
    elif geometry.geotags:
        place = {"scale": (1, 1, 1)}  # a pixel of 1e-4 degrees is too small for the canvas
    return place


@dataclass(frozen=True)
class Maker:
    """Makes layers that lie in one place and share an `Info`."""

    place: dict[str, Any]
    signals: bool
    info: Info

    def but(self, **changes: Any) -> "Maker":
        return replace(self, info=replace(self.info, **changes))

    def image(
        self,
        values: Any,
        name: str,
        colormap: str = "gray",
        limits: tuple[float, float] | None = None,
        **look: Any,
    ) -> LayerData:
        look |= {"colormap": colormap, "contrast_limits": limits or contrast(values), "rgb": False}
        return self._layer(values, name, look, "image")

    def labels(self, mask: Any, name: str, colour: str, **look: Any) -> LayerData:
        # A list, since napari compiles for seconds on the GUI thread before it shows a dict.
        look |= {"colormap": ["transparent", colour], "opacity": 0.5}
        return self._layer(
            mask if isinstance(mask, list) else mask.astype(np.uint8), name, look, "labels"
        )

    def _layer(self, values: Any, name: str, look: dict[str, Any], kind: str) -> LayerData:
        values = values[..., None, :] if self.signals else values
        ndim = (values[0] if isinstance(values, list) else values).ndim
        metadata = {KEY: replace(self.info, name=name)}
        return (
            values,
            {"name": name, "metadata": metadata, **_last_axes(self.place, ndim), **look},
            kind,
        )


def _last_axes(place: dict[str, Any], ndim: int) -> dict[str, Any]:
    """napari aligns axes from the right, so q, which has no time axis, shows on every frame."""
    cut: dict[str, Any] = {
        name: place[name][-ndim:] for name in ("scale", "translate", "units") if name in place
    }
    if "affine" in place:
        cut["rotate"] = place["rotate"][-ndim:, -ndim:]
        cut["affine"] = place["affine"][-ndim - 1 :, -ndim - 1 :]
        cut["shear"] = place["shear"][-(ndim * (ndim - 1) // 2) :]
    return cut


def _is_length(unit: str) -> bool:
    return unit in ("m", "cm", "mm", "µm", "nm") or unit.endswith("meter")


def is_input(layer: Any) -> bool:
    """Any image of the user's, and the layer that stands for measurements."""
    from napari.layers import Image

    info = info_of(layer)
    return isinstance(layer, Image) and (info is None or info.role != "view")


def holds_measurements(layer: Any) -> bool:
    info = info_of(layer)
    return info is not None and info.role == "measurements" and isinstance(info.data, Measurements)


def is_source(layer: Any) -> bool:
    info = info_of(layer)
    return info is None or info.role in ("images", "measurements")
