"""How an input becomes layers."""

from collections.abc import Sequence

import numpy as np

from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.state.layer_info import Info
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.source import Origin, as_images
from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.sampling.transform import log_magnitude

MASK_COLOUR = "#3d8bff"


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


def _locked(values: np.ndarray) -> np.ndarray:
    """It only pictures the data, so an edit to it could not be used."""
    values.flags.writeable = False
    return values
