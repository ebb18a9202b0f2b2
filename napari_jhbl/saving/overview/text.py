"""Text in DejaVu Sans: its width, its line breaks and its pixels."""

import math
from bisect import bisect
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from PIL import Image, ImageFont

Colour: TypeAlias = str | tuple[int, ...]


class Style(NamedTuple):
    size: int  # pixels
    colour: Colour = "#1c2128"
    bold: bool = False

    @property
    def line(self) -> int:
        return round(1.45 * self.size)

    def width(self, text: str) -> int:
        return self._ends(text)[-1]

    def mask(self, text: str) -> Image.Image:
        """One line, with a margin of `size` at both ends, into which letters may reach."""
        starts = self._ends(text)
        pixels = np.zeros((starts[-1] + 2 * self.size, self.line), np.uint8)
        for character, start in zip(text, starts, strict=False):
            glyph = _glyph(character, self.size, self.bold)[0]
            pixels[start : start + len(glyph)] |= glyph
        return Image.fromarray(pixels.T)

    def wrapped(self, text: str, width: int, most: int) -> list[str]:
        """Broken at spaces if it has any. What `most` lines cannot hold goes from the middle."""
        lines: list[str] = []
        while self.width(text) > width and len(lines) + 1 < most:
            end = max(1, self._fitting(text, width))
            end = space if (space := text.rfind(" ", 0, end + 1)) > end / 2 else end
            lines.append(text[:end])
            text = text[end:].lstrip()
        if self.width(text) > width:
            half = (width - self.width("…")) // 2
            tail = len(text) - self._fitting(text[::-1], half)
            text = f"{text[: self._fitting(text, half)]}…{text[tail:]}"
        return [*lines, text]

    def _fitting(self, text: str, width: int) -> int:
        """How many of its first characters fit."""
        return bisect(self._ends(text), width) - 1

    def _ends(self, text: str) -> list[int]:
        return [0, *accumulate(_glyph(character, self.size, self.bold)[1] for character in text)]


TITLE, HEADING, BODY = Style(24, bold=True), Style(15, bold=True), Style(15)
LABEL = Style(13)
QUIET = LABEL._replace(colour="#59636e")


@lru_cache(4096)
def _glyph(character: str, size: int, bold: bool) -> tuple[np.ndarray, int]:
    """Its columns of pixels, and its advance. Pillow would draw a letter each time it occurs."""
    character = character if character.isprintable() else " "  # a name may hold any bytes
    font = _font(size, bold)
    advance = math.ceil(font.getlength(character))
    mask, (left, top) = font.getmask2(character, "L")
    inked = np.frombuffer(bytes(mask), np.uint8).reshape(mask.size[::-1]).T
    field = np.zeros((advance + 4 * size, 4 * size), np.uint8)
    field[2 * size + left :, size + top :][: len(inked), : inked.shape[1]] = inked
    return field[size:-size, size : size + Style(size).line].copy(), advance


@cache
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    """Matplotlib ships it. Pillow's own font has few characters beyond ASCII."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    # If the path is missing, as in a Linux distribution's package, Pillow looks for the name.
    path = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
