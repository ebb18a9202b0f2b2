"""Names that fit the panel and the canvas."""

import re

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.wording import moment

LONGEST = 32  # characters


def shortened(name: str) -> str:
    """Files of a series differ at either end, so it is the middle that goes."""
    half = LONGEST // 2
    return name if len(name) <= LONGEST else f"{name[: half - 1]}…{name[-half:]}"


def with_short_names(text: str) -> str:
    return re.sub(r"\S+", lambda word: shortened(word[0]), text)


def frame_name(geometry: Geometry, frame: int) -> str:
    return moment(geometry, frame) or f"frame {frame}"
