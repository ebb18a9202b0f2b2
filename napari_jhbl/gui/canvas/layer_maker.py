"""Makes what napari builds a layer from: its values, its place and its colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from napari_jhbl.gui.state.layer_info import KEY, Info
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.saving.picture import MOST_SAMPLES, contrast

BRIGHT = 0.5  # the brightest twentieth of an image is shown at least this bright
LayerData: TypeAlias = tuple[Any, dict[str, Any], str]


@dataclass(frozen=True)
class Maker:
    """Makes layers that lie in one place and share an `Info`. A list of values is a pyramid."""

    place: Place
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

    def picture(self, values: Any, name: str, **look: Any) -> LayerData:
        """Grey images. Those that a few bright points would leave dark are lifted, unclipped."""
        coarsest = np.asarray(values[-1] if isinstance(values, list) else values)
        limits = contrast(coarsest)
        return self.image(values, name, "gray", limits, gamma=_gamma(coarsest, *limits), **look)

    def labels(
        self, values: Any, name: str, colours: Sequence[Any], opacity: float, **look: Any
    ) -> LayerData:
        """`colours` are those of the labels from 1 up."""
        # A list, since napari compiles for seconds on the GUI thread before it shows a dict.
        look |= {"colormap": ["transparent", *colours], "opacity": opacity}
        return self._layer(values, name, look, "labels")

    def _layer(self, values: Any, name: str, look: dict[str, Any], kind: str) -> LayerData:
        values = values[0] if isinstance(values, list) and len(values) == 1 else values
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
