"""A layer as the input of a job."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Layer

from napari_jhbl.gui.layers import holds_measurements, info_of, placement_of
from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.memory import require_memory
from napari_jhbl.reading.axes import luminance


@dataclass(frozen=True)
class Source:
    """All that a job needs of a layer, taken at its start: the layer may be gone before its end."""

    name: str
    place: dict[str, Any]
    _array: Any  # perhaps lazy
    _rgb: bool
    _known: Data | None
    _geometry: Geometry

    @classmethod
    def of(cls, layer: Layer | None) -> "Source":
        if layer is None:
            raise InputError(
                "There is no image layer to work on. Load a sequence or a sample first."
            )
        array = layer.data[0] if layer.multiscale else layer.data
        if layer.ndim > 3 and np.prod(array.shape[: layer.ndim - 3]) > 1:
            raise InputError(
                f"'{layer.name}' has shape {array.shape}, but a sequence is (frames, H, W). "
                "Open its file with Load, which lets you pick the slice and channel."
            )
        info = info_of(layer)
        known = info.data if info and info.role in ("images", "measurements") else None
        name = layer.name.removesuffix(" k-space") if holds_measurements(layer) else layer.name
        return cls(name, placement_of(layer), array, layer.rgb, known, geometry_of(layer))

    def load(self) -> Data:
        """This may read from disk, so call it off the GUI thread."""
        known = self._known
        if isinstance(known, Measurements) or (known and self._stands_for(known)):
            return known
        require_memory(16 * int(np.prod(self._array.shape)), f"Loading '{self.name}'")
        images = np.asarray(self._array)
        images = luminance(images) if self._rgb else images
        images = images.reshape(-1, *images.shape[-2:])
        return ImageSequence(
            images[:, 0] if images.shape[1] == 1 else images,
            noise=known.noise if known else "gaussian",
            geometry=self._geometry,
            notes=["Colour was turned into luminance."] if self._rgb else [],
        )

    def _stands_for(self, known: ImageSequence) -> bool:
        """Whether the layer is still what was loaded, or is the magnitude of complex images."""
        array, images = self._array, known.images
        same = isinstance(array, np.ndarray) and array.size == images.size
        untouched = same and np.may_share_memory(array, images) and known.geometry == self._geometry
        return untouched or np.iscomplexobj(images)


def geometry_of(layer: Any) -> Geometry:
    """The file's geometry, with the pixel size that the layer has now."""
    info = info_of(layer)
    return geometry_with(info.geometry if info else Geometry(), layer.scale, layer.units)


def geometry_with(geometry: Geometry, scale: Any, units: Any) -> Geometry:
    names = [f"{unit:~}" if str(unit) != "pixel" else None for unit in units]
    if not geometry.geotags and (names[-1] or tuple(scale[-2:]) != (1, 1)):
        size = (abs(float(scale[-2])), abs(float(scale[-1])))
        geometry = replace(geometry, pixel_size=size, unit=names[-1] or geometry.unit)
    return geometry
