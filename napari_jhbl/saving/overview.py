"""The pictures of an output folder: what changed and when, at a glance."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from scipy import ndimage

from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.wording import number
from napari_jhbl.saving.figures import picture, save_figure, signal_sheet
from napari_jhbl.saving.folder import DATES, OVERVIEW
from napari_jhbl.saving.page import Box, Page
from napari_jhbl.saving.picture import (
    BRIGHTER,
    DARKER,
    FIRST_MAPS,
    MAPS,
    contrast,
    date_colours,
)
from napari_jhbl.saving.summary import Summary

MOST_TICKS = 12
WIDTH, MARGIN, GAP, LINE = 12.0, 0.45, 0.06, 0.22  # inches
ROOM = WIDTH - MARGIN - 0.15


def save_summary(summary: Summary, folder: Path) -> Steps[None]:
    yield Progress("Drawing", 0)
    if summary.maps["edges"].ndim == 2:
        rows = dict([summary.source] if summary.source else [])
        rows |= {MAPS[n][0]: x for n, x in summary.maps.items() if n in FIRST_MAPS}
        save_figure(signal_sheet(rows, summary.title), folder / OVERVIEW)
        return
    save_figure(overview(summary), folder / OVERVIEW)
    if "first_change" in summary.maps:
        yield Progress("Drawing", 0.7)
        width, height = _fitted(summary.aspect, 8, 8)
        _draw_dates(page := Page(MARGIN + width + 2), summary, Box(MARGIN, 0.5, width, height))
        save_figure(page.figure, folder / DATES)


def overview(summary: Summary) -> Figure:
    """When each pixel changed and how much of each frame did; below, some of the frames."""
    page, top = Page(WIDTH), 0.35
    page.write(summary.title, MARGIN, top, fontsize="large", weight="bold")
    for note in filter(is_warning, summary.notes):
        for line in textwrap.wrap(note.encode(errors="replace").decode(), 160):
            page.write(line, MARGIN, top := top + LINE, color="firebrick", fontsize="small")
    if "first_change" not in summary.maps:
        _draw_one_frame(page, summary, top + 0.4)
        return page.figure
    width, height = _fitted(summary.aspect, 5, 4.4)
    _draw_dates(page, summary, Box(MARGIN, top + 0.5, width, height))
    left, height = MARGIN + width + 2.3, max(height, 2.5)
    _draw_shares(page.axes(Box(left, top + 0.5, WIDTH - left - 0.2, height - 0.7)), summary)
    _draw_frames(page, summary, top + height + 1)
    return page.figure


def _draw_dates(page: Page, summary: Summary, box: Box) -> None:
    labels, first = summary.labels, summary.sample(summary.maps["first_change"])[0]
    colours = date_colours(len(labels))
    grey = _grey(_mean(summary.backdrop()), summary)[0] / 255
    tint = colours[first, :3] * (0.7 + 0.3 * grey)
    title = "When each pixel first changed" if first.any() else "Nothing changed"
    page.show(np.where(first[..., None] > 0, tint, 0.85 * grey), box, title)
    hues = ScalarMappable(Normalize(0.5, len(labels) - 0.5), ListedColormap(colours[1:]))
    bar = page.axes(box._replace(left=box.left + box.width + 0.1, width=0.18))
    legend, ticks = page.figure.colorbar(hues, bar), _ticks(len(labels), 3 * box.height)
    legend.set_ticks(ticks, labels=[labels[j] for j in ticks], fontsize="small", parse_math=False)
    legend.ax.invert_yaxis()


def _draw_shares(axes: Axes, summary: Summary) -> None:
    labels, frames = summary.labels, 1 + np.arange(len(summary.shares))
    axes.bar(frames, summary.shares, color=date_colours(len(labels))[1:])
    ticks = _ticks(len(labels), MOST_TICKS)
    slanted: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor", "parse_math": False}
    axes.set_xticks(ticks, [labels[j] for j in ticks], fontsize="small", **slanted)
    axes.yaxis.set_major_formatter(lambda share, _: f"{number(100 * share)}%")
    axes.set(xlim=(0, len(labels)), ylim=(0, max(0.01, 1.05 * summary.shares.max())))
    axes.set_title("Pixels changed since the frame before", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)


def _draw_frames(page: Page, summary: Summary, top: float) -> None:
    labels = np.take(summary.labels, summary.frames()).tolist()
    width, height = _fitted(summary.aspect, ROOM / len(labels) - GAP, 3)
    for row, (name, panels) in enumerate(_rows(summary).items()):
        page.write(name, MARGIN - 0.2, top + height / 2, rotation=90, va="center")
        for column, (label, panel) in enumerate(zip(labels, panels, strict=True)):
            box = Box(MARGIN + column * (width + GAP), top, width, height)
            page.show(panel, box, "" if row else label)
        top += height + GAP
    page.write(
        "▬ brighter than the frame before", MARGIN, top + 0.13, color=BRIGHTER, weight="bold"
    )
    page.write("▬ darker", 3.6, top + 0.13, color=DARKER, weight="bold")


def _draw_one_frame(page: Page, summary: Summary, top: float) -> None:
    rows = _rows(summary)
    width, height = _fitted(summary.aspect, ROOM / len(rows) - GAP, 6)
    for column, (name, (panel,)) in enumerate(rows.items()):
        page.show(panel, Box(MARGIN + column * (width + GAP), top, width, height), name)


def _rows(summary: Summary) -> dict[str, list[np.ndarray]]:
    maps, backdrop, rows = summary.maps, summary.backdrop(), {}
    if summary.source:
        rows[summary.source[0]] = _grey(summary.sample(summary.source[1]), summary, backdrop)
    if "reconstruction" in maps:
        rows["reconstruction"] = _grey(backdrop, summary)
    if "change_direction" in maps:
        first, *later = _grey(backdrop, summary)
        directions = summary.sample(maps["change_direction"])[1:]
        rows["change"] = [first, *map(_outlined, later, directions)]
    for name in filter(maps.__contains__, ("edges", "uncertainty")):
        values = summary.sample(maps[name])
        shown = picture(name, values, MAPS[name][1], contrast(values, "strength"))
        rows[name] = [shown.render(j) for j in range(shown.count)]
    return rows


def _grey(images: np.ndarray, summary: Summary, like: np.ndarray | None = None) -> list[np.ndarray]:
    """Radar scenes are shown in decibels, since a few bright points would leave the rest black."""
    like = images if like is None else like
    if summary.speckle and not (like < 0).any() and (like > 0).any():
        floor = np.quantile(like[like > 0], 0.01)
        images, like = (np.log(np.maximum(values, floor)) for values in (images, like))
    shown = picture("", images, limits=contrast(like))
    return [shown.render(j) for j in range(shown.count)]


def _outlined(grey: np.ndarray, direction: np.ndarray) -> np.ndarray:
    shown = grey / 255
    for sign, colour in ((1, BRIGHTER), (-1, DARKER)):
        marked = direction == sign
        inner = ndimage.binary_erosion(marked, iterations=1 + max(marked.shape) // 300)
        weight = (marked - 0.7 * inner)[..., None]
        shown += weight * (to_rgb(colour) - shown)
    return shown.clip(0, 1)


def _ticks(frames: int, most: float) -> range:
    return range(1, frames, math.ceil((frames - 1) / most))


def _mean(images: np.ndarray) -> np.ndarray:
    return np.ma.masked_invalid(images).mean(axis=0, keepdims=True).astype(float).filled(np.nan)


def _fitted(aspect: float, width: float, height: float) -> tuple[float, float]:
    aspect = float(np.clip(aspect, 0.2, 3))
    return (width, width * aspect) if width * aspect < height else (height / aspect, height)
