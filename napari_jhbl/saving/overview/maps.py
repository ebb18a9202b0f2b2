"""The large maps of the overview: what lasted, when it changed, and a pair's one change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from napari_jhbl.saving.colours import BRIGHTER, DARKER, MINOR
from napari_jhbl.saving.overview.events import Event, draw_numbers
from napari_jhbl.saving.overview.page import Box, Page
from napari_jhbl.saving.overview.panels import DIMMED, MARK_COLOURS, Greys, Panel, draw_key, rgba
from napari_jhbl.saving.overview.text import HEADING
from napari_jhbl.saving.overview.timeline import draw_dates, frame_colours
from napari_jhbl.saving.overview.view import View
from napari_jhbl.saving.summary import MAJOR_DARKER, Summary

PASSING = rgba("#b79cff", 0.4)
SHADES = 8  # of major change that lasts: the larger it is, the more solid
LASTING_COLOURS = np.array(
    [[0] * 4, PASSING]
    + [rgba(hue, shade) for shade in np.linspace(MINOR, 1, SHADES) for hue in (DARKER, BRIGHTER)]
)
MARK_KEY = [("brighter", MARK_COLOURS[4]), ("darker", MARK_COLOURS[3])]
MINOR_KEY = [("faint: minor change", MARK_COLOURS[1])]


@dataclass(frozen=True)
class Maps:
    """Each draws one plane at the top left of a box, under a title, and returns its bottom."""

    page: Page
    summary: Summary
    view: View
    events: Sequence[Event]
    place: str = ""  # follows each title, such as ", slice 12"

    def lasting(self, box: Box) -> int:
        lasting, strongest = self.view.plane(self.summary.maps["lasting_change"]), self._strongest
        title = "Lasting change" if lasting.any() else "No lasting change"
        steps = np.rint((SHADES - 1) * self._sizes * (strongest >= MAJOR_DARKER)).astype(np.uint8)
        codes = np.where(lasting, 2 + 2 * steps + (lasting > 0), strongest > 0)
        panel = self._tinted(title, box, codes, LASTING_COLOURS)
        draw_numbers(panel, [event for event in self.events if event.lasted])
        key = [(f"ends {name}", colour) for name, colour in MARK_KEY]
        return self._key([*key, ("came and went", PASSING), *MINOR_KEY], panel, box)

    def dates(self, box: Box) -> int:
        first, strongest = self.view.plane(self.summary.maps["first_change"]), self._strongest
        colours, frames = frame_colours(self.summary), self.summary.frames
        codes = (1 + first.astype(np.int32) + frames * (strongest >= MAJOR_DARKER)) * (
            strongest > 0
        )
        table = np.vstack([np.zeros(4), colours * (1, 1, 1, MINOR), colours])
        title = "When it first changed" if codes.any() else "Nothing changed"
        panel = self._tinted(title, box, codes, table)
        draw_numbers(panel, self.events)
        return draw_dates(self.page, self.summary, box._replace(top=panel.box.bottom + 8))

    def change(self, box: Box) -> int:
        title = "Change" if self._strongest.any() else "Nothing changed"
        panel = self._tinted(title, box, self._strongest, MARK_COLOURS)
        draw_numbers(panel, self.events)
        return self._key([*MARK_KEY, *MINOR_KEY], panel, box)

    def frame(self, box: Box, frame: int, title: str) -> int:
        panel = self._panel(title, box)
        panel.show(self.view.plane(self.summary.images[frame]), self._greys)
        panel.add_scale()
        return panel.box.bottom

    def _tinted(self, title: str, box: Box, codes: np.ndarray, colours: np.ndarray) -> Panel:
        panel, planes = self._panel(title, box), np.array(self._planes)
        known = np.maximum((~np.isnan(planes)).sum(axis=0), 1)
        mean = np.where(np.isnan(planes).all(axis=0), np.nan, np.nansum(planes, axis=0) / known)
        panel.show(mean, Greys.of([mean], self.summary.speckle), DIMMED)
        panel.shade_outside(self.summary.within)
        panel.tint(codes, colours)
        panel.add_scale()
        return panel

    def _panel(self, title: str, box: Box) -> Panel:
        top = self.page.paragraph(title + self.place, box.left, box.top, box.width, HEADING, most=1)
        size = self.view.fitted(box.width, box.height)
        return Panel(self.page, self.view, Box(box.left, top + 4, *size))

    def _key(self, entries: Sequence[tuple[str, Any]], panel: Panel, box: Box) -> int:
        return draw_key(self.page, entries, box._replace(top=panel.box.bottom + 6))

    @cached_property
    def _strongest(self) -> np.ndarray:
        return self.view.plane(self.summary.strongest)

    @property
    def _sizes(self) -> np.ndarray:
        """Of the net change, from 0 to 1. A tumour then stands out from tissue that enhances."""
        sizes = np.abs(self.view.plane(self.summary.net_change))
        major = sizes[(self._strongest >= MAJOR_DARKER) & (sizes > 0)]
        return np.minimum(sizes / np.quantile(major, 0.9), 1) if major.size else 0 * sizes

    @cached_property
    def _planes(self) -> list[np.ndarray]:
        frames = np.unique(np.linspace(0, self.summary.frames - 1, 6).round().astype(int))
        return [self.view.plane(self.summary.images[int(frame)]) for frame in frames]

    @cached_property
    def _greys(self) -> Greys:
        return Greys.of(self._planes, self.summary.speckle)
