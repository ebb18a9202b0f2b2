"""What our layers know beyond their pixels, and how an input becomes layers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from napari_jhbl.gui.placement import Place
from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.sampling.transform import log_magnitude, zero_filled
from napari_jhbl.saving.picture import MOST_SAMPLES, contrast

if TYPE_CHECKING:
    from napari_jhbl.gui.runs import Run

KEY = "jhbl"
MASK_COLOUR = "#3d8bff"
BRIGHT = 0.5  # the brightest twentieth of an image is shown at least this bright

LayerData: TypeAlias = tuple[Any, dict[str, Any], str]
Legend: TypeAlias = tuple[tuple[Any, str], ...]  # colours, each with its meaning


@dataclass(frozen=True)
class Origin:
    """The files that an input was read from, and the options for each slice by its fingerprint."""

    paths: tuple[str, ...] = ()
    readings: Mapping[str, Reading] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Info:
    """In `layer.metadata["jhbl"]`. Images and measurements are inputs; the others only show."""

    role: Literal["images", "measurements", "mask", "view", "result"]
    geometry: Geometry = field(default_factory=Geometry)
    inputs: tuple[Data, ...] = ()  # one for each slice; the layers of an input share the tuple
    origin: Origin = field(default_factory=Origin)
    runs: tuple[Run, ...] = ()  # a comparison has several
    name: str = ""  # of the map, within its input or run
    shown: Any = None  # the array that the layer was made with
    legend: Legend = ()
    colour_bar: str = ""  # its corner of the canvas, if the values matter
    contour: int = 0


def info_of(layer: Any) -> Info | None:
    info = None if layer is None else layer.metadata.get(KEY)
    return info if isinstance(info, Info) else None


def role_of(layer: Any) -> str:
    """Empty for the user's own layers."""
    return info.role if (info := info_of(layer)) else ""


def sibling(layers: Sequence[Any], layer: Any, role: str) -> Any:
    """The layer of this role among those of the same input, or None."""
    own = info_of(layer)
    if own is None or not own.inputs:
        return None
    alike = (x for x in layers if (info := info_of(x)) and info.inputs is own.inputs)
    return next((x for x in alike if role_of(x) == role), None)


def input_layers(
    inputs: Sequence[Data], name: str, place: Place | None = None, origin: Origin | None = None
) -> list[LayerData]:
    """The slices of one input, from the bottom up. Only the images show."""
    first, signals = inputs[0], len(inputs[0].shape) == 2
    place = place or Place.of_data(first.shape, first.geometry, len(inputs))
    maker = Maker(place, Info("view", first.geometry, tuple(inputs), origin or Origin()))
    images = place.stack([as_images(data) for data in inputs], signals)
    if isinstance(first, ImageSequence):
        images = _locked(images) if np.iscomplexobj(first.images) else images
        return [maker.but(role="images", name="input").picture(images, name)]
    measured = [data for data in inputs if isinstance(data, Measurements)]
    kinds = ("zero-filled", "k-space") if first.trajectory is None else ("gridded", "trajectory")
    samples = _locked(place.stack([log_magnitude(data) for data in measured], signals))
    layers = [
        maker.but(name=kinds[0]).picture(_locked(images), f"{name} {kinds[0]}"),
        maker.but(role="measurements", name=kinds[1], colour_bar="top_right").image(
            samples, f"{name} {kinds[1]}", visible=False
        ),
    ]
    if first.trajectory is None:
        mask = place.stack([data.mask.astype(np.uint8) for data in measured], signals)
        masks = maker.but(role="mask", name="mask", legend=((MASK_COLOUR, "measured"),))
        layers.append(masks.labels(mask, f"{name} mask", [MASK_COLOUR], 0.4, visible=False))
    return layers


def as_images(data: Data) -> np.ndarray:
    """An input as it looks before any recovery."""
    if isinstance(data, Measurements):
        return zero_filled(data)
    return np.abs(data.images) if np.iscomplexobj(data.images) else data.images


@dataclass(frozen=True)
class Maker:
    """Makes layers that lie in one place and share an `Info`. A list of values is a pyramid."""

    place: Place
    info: Info

    def but(self, **changes: Any) -> Maker:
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

    def picture(self, values: Any, name: str) -> LayerData:
        """Grey images. Those that a few bright points would leave dark are lifted, unclipped."""
        coarsest = np.asarray(values[-1] if isinstance(values, list) else values)
        limits = contrast(coarsest)
        return self.image(values, name, "gray", limits, gamma=_gamma(coarsest, *limits))

    def labels(
        self, values: Any, name: str, colours: Sequence[Any], opacity: float, **look: Any
    ) -> LayerData:
        """`colours` are those of the labels from 1 up."""
        # A list, since napari compiles for seconds on the GUI thread before it shows a dict.
        look |= {"colormap": ["transparent", *colours], "opacity": opacity}
        return self._layer(values, name, look, "labels")

    def _layer(self, values: Any, name: str, look: dict[str, Any], kind: str) -> LayerData:
        ndim = (values[0] if isinstance(values, list) else values).ndim
        metadata = {KEY: replace(self.info, shown=values)}
        return (
            values,
            {"name": name, "metadata": metadata, **self.place.options(ndim), **look},
            kind,
        )


def _gamma(values: np.ndarray, low: float, high: float) -> float:
    sample = values.ravel()[:: (values.size // MOST_SAMPLES) | 1]
    sample = sample[np.isfinite(sample)].astype(float)
    level = (np.quantile(sample, 0.95) - low) / (high - low) if sample.size else 1
    return round(math.log(BRIGHT, np.clip(level, BRIGHT**2, BRIGHT)), 2)


def _locked(values: np.ndarray) -> np.ndarray:
    """It only pictures the data, so an edit to it could not be used."""
    values.flags.writeable = False
    return values
