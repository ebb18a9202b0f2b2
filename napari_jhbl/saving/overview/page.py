"""A sheet to draw on, in pixels from its top left corner.

It uses Pillow: Matplotlib takes longer to import and draw than a small run takes to recover.
"""

import math
import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import imagecodecs
import numpy as np
from PIL import Image, ImageDraw

from napari_jhbl.saving.overview.text import Colour, Style

Point: TypeAlias = tuple[float, float]  # x, y

WIDTH, MARGIN, GAP = 1280, 28, 12
ROOM = WIDTH - 2 * MARGIN
RULE = "#d1d9e0"
FINE = 3  # lines and discs are drawn this many times as fine, and reduced


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height


class Page:
    """It grows downwards as it is filled."""

    def __init__(self, width: int = WIDTH) -> None:
        self._image, self._bottom = Image.new("RGB", (width, 5 * width // 4), "white"), 0

    def write(self, text: str, at: Point, style: Style, align: str = "l") -> None:
        """One line, whose top is at `at`. `align` is l, m or r."""
        self._reach(at[1] + style.line)
        left = at[0] - style.size - style.width(text) * "lmr".index(align) / 2
        self._image.paste(style.colour, (round(left), round(at[1])), style.mask(text))

    def paragraph(
        self, text: str, left: int, top: int, width: int, style: Style, most: int = 100
    ) -> int:
        """Returns the top of the next line."""
        for line in style.wrapped(text, width, most):
            self.write(line, (left, top), style)
            top += style.line
        return top

    def fill(self, box: Box, colour: Colour) -> None:
        self._reach(box.bottom)
        self._image.paste(colour, (box.left, box.top, box.right, box.bottom))

    def paste(self, image: Image.Image, box: Box) -> None:
        self._reach(box.bottom)
        self._image.paste(image, box[:2], image if image.mode == "RGBA" else None)

    def stroke(self, points: np.ndarray, colour: Colour, width: float = 1.3) -> None:
        """A line through (n, 2) points. It has a gap where they are NaN."""
        known = np.isfinite(points).all(axis=1)
        if not known.any():
            return
        corner = np.floor(points[known].min(axis=0) - width).astype(int)
        size = np.ceil(points[known].max(axis=0) + width).astype(int) - corner
        mask = Image.new("L", tuple(FINE * size))
        for part in np.split(FINE * (points - corner), np.flatnonzero(~known)):
            run = part[np.isfinite(part).all(axis=1)].ravel().tolist()
            ImageDraw.Draw(mask).line(run, 255, round(FINE * width))
        self._stamp(mask, (corner[0], corner[1]), colour)

    def disc(self, centre: Point, radius: int, colour: Colour) -> None:
        mask = Image.new("L", (2 * FINE * radius,) * 2)
        ImageDraw.Draw(mask).ellipse((0, 0, mask.width - 1, mask.height - 1), 255)
        self._stamp(mask, (round(centre[0]) - radius, round(centre[1]) - radius), colour)

    def save(self, path: Path) -> None:
        path.write_bytes(_png(np.asarray(self._image)[: self._bottom + MARGIN]))

    def _stamp(self, fine: Image.Image, corner: tuple[int, int], colour: Colour) -> None:
        self._reach(corner[1] + fine.height / FINE)
        self._image.paste(colour, corner, fine.reduce(FINE))

    def _reach(self, bottom: float) -> None:
        self._bottom = max(self._bottom, math.ceil(bottom))
        if self._bottom + MARGIN > self._image.height:
            longer = Image.new("RGB", (self._image.width, self._bottom + 400), "white")
            longer.paste(self._image)
            self._image = longer


def _png(pixels: np.ndarray) -> bytes:
    """Each row less the one above, deflated. Pillow tries five filters, at four times the cost."""
    height, width, _ = pixels.shape
    rows, filtered = pixels.reshape(height, -1), np.empty((height, 1 + 3 * width), np.uint8)
    filtered[:, 0], filtered[0, 1:] = 2, rows[0]  # 2 is the filter "Up"
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    deflatable: Any = filtered.ravel()
    header = struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0)  # 8 bits, RGB
    chunks = b"IHDR" + header, b"IDAT" + imagecodecs.zlibng_encode(deflatable, 1), b"IEND"
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"".join((b"\x89PNG\r\n\x1a\n", *framed))
