"""How an input becomes layers."""

import numpy as np

from napari_jhbl.gui.canvas.layer_maker import LayerData, Maker
from napari_jhbl.gui.state.layer_info import Info
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.source import Origin, as_images, by_slice, magnitude, slices_of
from napari_jhbl.model.data import Data, ImageSequence
from napari_jhbl.sampling.transform import log_magnitude

MASK_COLOUR = "#3d8bff"


def input_layers(
    data: Data, name: str, place: Place | None = None, origin: Origin | None = None
) -> list[LayerData]:
    """From the bottom up. Only the images show."""
    place = place or Place.of_data(data.shape, data.geometry)
    maker = Maker(place, Info("view", data.geometry, data, origin or Origin()))

    def shaped(values: np.ndarray, locked: bool = True) -> np.ndarray:
        """What only pictures the data is locked, since an edit to it could not be used."""
        view = place.shaped(values, len(data.shape) == 2).view()
        view.flags.writeable &= not locked
        return view

    if isinstance(data, ImageSequence):
        others = [
            maker.but(role="channel", name=channel).picture(
                shaped(magnitude(images)), f"{name} {channel}", visible=False
            )
            for channel, images in data.other_channels.items()
        ]
        images = shaped(as_images(data), np.iscomplexobj(data.images))
        return [*others, maker.but(role="images", name="input").picture(images, name)]
    on_grid = slices_of(data)[0].trajectory is None
    kinds = ("zero-filled", "k-space") if on_grid else ("gridded", "trajectory")
    layers = [
        maker.but(name=kinds[0]).picture(shaped(as_images(data)), f"{name} {kinds[0]}"),
        maker.but(role="measurements", name=kinds[1], colour_bar="top_right").image(
            shaped(by_slice(log_magnitude, data)), f"{name} {kinds[1]}", visible=False
        ),
    ]
    if on_grid:
        mask = shaped(by_slice(lambda part: part.mask.astype(np.uint8), data), locked=False)
        masks = maker.but(role="mask", name="mask", legend=((MASK_COLOUR, "measured"),))
        layers.append(masks.labels(mask, f"{name} mask", [MASK_COLOUR], 0.4, visible=False))
    return layers
