"""One image on the page, with change in colour over it, a scale bar and a key."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image

from napari_jhbl.model.wording import scale_length
from napari_jhbl.saving.colours import BRIGHTER, DARKER, MINOR, STRENGTH, ramp, rgb
from napari_jhbl.saving.overview.page import Box, Page
from napari_jhbl.saving.overview.text import QUIET, Style
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.picture import contrast
from napari_jhbl.saving.summary import LARGEST_PANEL

ON_IMAGE = Style(12, "white")
DARKEST, AIR = 0.3, 0.03  # the least mean brightness to show, and what does not count for it
DIMMED = 0.7  # an image beneath filled colours
FILLING = 0.3  # of an outline's opacity
OUTSIDE = (16, 20, 40, 150)  # over what was not looked within


def rgba(colour: str, opacity: float = 1) -> list[float]:
    return [*rgb(colour), opacity]


# In the order of `summary.MARKS`, after no mark.
MARK_COLOURS = np.array([[0] * 4] + [rgba(c, a) for a in (MINOR, 1) for c in (DARKER, BRIGHTER)])


@dataclass(frozen=True)
class Greys:
    """One range of brightness for several images, so that they can be compared."""

    limits: tuple[float, float]
    floor: float | None = None  # if they are shown as logarithms
    gamma: float = 1.0

    @classmethod
    def of(cls, planes: Sequence[np.ndarray], speckle: bool) -> Self:
        """Radar scenes are shown in decibels: a few bright points would leave the rest black."""
        sample = sampled(planes)
        if speckle and not (sample < 0).any() and (sample > 0).any():
            floor = float(np.quantile(sample[sample > 0], 0.01))
            return cls(contrast(np.log(np.maximum(sample, floor))), floor)
        low, high = contrast(sample)
        shown = sample[sample > low + AIR * (high - low)].clip(max=high)
        mean = float(np.mean(shown - low) / (high - low)) if shown.size else 1
        # Tissue near a coil can be so bright that the rest would be too dark to see.
        return cls((low, high), gamma=max(0.5, np.log(DARKEST) / np.log(min(mean, DARKEST))))

    def image(self, plane: np.ndarray, box: Box, brightness: float = 1) -> Image.Image:
        """No-data is black."""
        step, (low, high) = 1 + (max(plane.shape) - 1) // LARGEST_PANEL, self.limits
        plane = plane[::step, ::step]
        plane = plane if self.floor is None else np.log(np.maximum(plane, self.floor))
        level = np.fmin(np.fmax((plane - low) / (high - low), 0), 1) ** self.gamma
        image = Image.fromarray((255 * brightness * level + 0.5).astype(np.uint8))
        return image.resize((box.width, box.height), Image.Resampling.BICUBIC)


@dataclass(frozen=True)
class Panel:
    page: Page
    view: View
    box: Box

    def show(self, plane: np.ndarray, greys: Greys, brightness: float = 1) -> None:
        self.page.paste(greys.image(plane, self.box, brightness), self.box)

    def show_strength(self, plane: np.ndarray, greys: Greys) -> None:
        image = greys.image(plane, self.box)
        image.putpalette(_bytes(ramp(STRENGTH, np.linspace(0, 1, 256))).tobytes())
        self.page.paste(image, self.box)

    def tint(self, codes: np.ndarray, colours: np.ndarray, outlined: bool = False) -> None:
        """Give each pixel the RGBA colour that its code picks. Code 0 must be clear."""
        if not codes.any():
            return
        codes = self._resampled(codes)
        if outlined:
            codes = codes + len(colours) * _inner(codes)
            colours = np.vstack([colours, colours * (1, 1, 1, FILLING)])
        pixels = _bytes(colours).view(np.uint32)[:, 0].take(codes)
        self.page.paste(Image.fromarray(pixels[..., None].view(np.uint8)), self.box)

    def shade_outside(self, within: np.ndarray | None) -> None:
        if within is not None:
            whole = np.broadcast_to(within > 0, (self.view.lengths[0], *within.shape[-2:]))
            self.tint(~self.view.plane(whole), np.array([(0, 0, 0, 0), OUTSIDE]) / 255)

    def add_scale(self) -> None:
        """A scale bar, and the patient's sides."""
        box, across = self.box, self.view.extent[1]
        length, label = scale_length(across, self.view.unit)
        bar = round(box.width * length / across)
        plate = Box(box.left + 5, box.bottom - 23, bar + ON_IMAGE.width(label) + 17, 18)
        self.page.paste(Image.new("RGBA", plate[2:], (0, 0, 0, 170)), plate)
        self.page.fill(Box(plate.left + 5, plate.top + 8, bar, 3), "white")
        self.page.write(label, (plate.left + bar + 12, plate.top + 1), ON_IMAGE)
        spots = (
            (box.left + box.width / 2, box.top + 2),
            (box.left + 9, box.top + box.height / 2 - 8),
        )
        for side, spot in zip(self.view.sides, spots, strict=False):
            self.page.write(side, spot, ON_IMAGE, "m")

    def point(self, pixel: Sequence[float]) -> tuple[float, float]:
        down, across = self.view.place(pixel)
        return self.box.left + across * self.box.width, self.box.top + down * self.box.height

    def _resampled(self, codes: np.ndarray) -> np.ndarray:
        """To the box's size. Where pixels merge, the largest code stays, so that none is lost."""
        for axis, size in ((1, self.box.width), (0, self.box.height)):
            step = codes.shape[axis] / size
            if step > 1:
                codes = np.maximum.reduceat(codes, (np.arange(size) * step).astype(int), axis)
            else:
                codes = codes.take(((np.arange(size) + 0.5) * step).astype(int), axis)
        return codes


def sampled(planes: Sequence[np.ndarray]) -> np.ndarray:
    """Enough of their values to choose a range of brightness by."""
    return np.concatenate([plane.ravel()[:: plane.size // 2**13 | 1] for plane in planes])


def draw_key(page: Page, entries: Sequence[tuple[str, Sequence[float]]], box: Box) -> int:
    """Each name after its RGBA colour, as that looks over an image."""
    left, top = box.left, box.top
    for name, colour in entries:
        if left > box.left and left + 18 + QUIET.width(name) > box.right:
            left, top = box.left, top + QUIET.line
        page.fill(Box(left, top + 2, 13, 13), seen_over(0.3, colour))
        page.write(name, (left + 18, top), QUIET)
        left += 18 + QUIET.width(name) + 14
    return top + QUIET.line


def seen_over(grey: float, colour: Sequence[float]) -> tuple[int, ...]:
    """How an RGBA colour looks over a grey from 0 to 1."""
    return tuple(_bytes(np.multiply(colour[:3], colour[3]) + grey * (1 - colour[3])).tolist())


def _inner(codes: np.ndarray) -> np.ndarray:
    around = np.pad(codes, 1, "edge")
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return np.logical_and.reduce([side == codes for side in sides])


def _bytes(colours: np.ndarray) -> np.ndarray:
    return np.rint(255 * colours).astype(np.uint8)
