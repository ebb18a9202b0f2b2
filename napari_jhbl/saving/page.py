"""A figure laid out in inches from its top left corner. Matplotlib's own layouts take seconds."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.transforms import Bbox, ScaledTranslation, TransformedBbox

FOOT = 0.3  # below the lowest box


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class Page:
    """It grows downwards as it is filled."""

    def __init__(self, width: float) -> None:
        self.figure = Figure((width, 1))
        whole: Any = self.figure.transFigure
        self._inches = self.figure.dpi_scale_trans + ScaledTranslation(0, 1, whole)

    def write(self, text: str, left: float, top: float, **style: Any) -> None:
        self.figure.text(left, -top, text, transform=self._inches, parse_math=False, **style)

    def show(self, colours: np.ndarray, box: Box, title: str = "") -> None:
        image = BboxImage(self._place(box), interpolation="antialiased")
        image.set_data(colours)
        self.figure.add_artist(image)
        self.write(title, box.left + box.width / 2, box.top - 0.08, ha="center")

    def axes(self, box: Box) -> Axes:
        place, axes = self._place(box), self.figure.add_axes((0, 0, 1, 1))
        axes.set_axes_locator(lambda *_: place.transformed(self.figure.transFigure.inverted()))
        return axes

    def _place(self, box: Box) -> TransformedBbox:
        bottom = box.top + box.height
        self.figure.set_figheight(max(self.figure.get_figheight(), bottom + FOOT))
        bounds = Bbox.from_bounds(box.left, -bottom, box.width, box.height)
        return TransformedBbox(bounds, self._inches)
