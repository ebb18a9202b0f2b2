"""Draws the plot's three figures."""

from typing import Any

import numpy as np
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from napari_jhbl.gui.state.curves import BAND, MARKS, time_columns
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.saving.colours import BRIGHTER, DARKER
from napari_jhbl.study.profiles import Curves

GREY: dict[str, Any] = {"color": "0.55", "alpha": 0.8}
LEGEND: Any = "outside right upper"


def draw_course(
    figure: Figure, curves: Curves, geometry: Geometry, frame: int, baseline: range | None, ink: str
) -> None:
    """An area's curves over time. Each track has a line of its own, as each has its own level."""
    axes, marks = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    frames = len(next(iter(curves.values())))
    when = _time_axis(marks, time_columns(geometry, frames))
    if "input" in curves:
        axes.plot(when, curves["input"], ".", label="input", **GREY)
    lines = {name: values for name, values in curves.items() if name.endswith("reconstruction")}
    tracks = np.array(geometry.tracks or [""] * frames)
    for index, track in enumerate(np.unique(tracks)):
        own, unnamed = tracks == track, "_" * bool(index)
        for colour, (name, values) in zip((ink, "C2", "C4", "C6"), lines.items(), strict=False):
            seen = own & np.isfinite(values)
            axes.plot(when[seen], values[seen], color=colour, lw=1.2, label=unnamed + name)
        if BAND[0] in curves:
            band = (curves[end][own] for end in BAND)
            shade = {"color": ink, "alpha": 0.25, "linewidth": 0}
            axes.fill_between(when[own], *band, label=unnamed + "95% band", **shade)
    for (name, sign), colour in zip(MARKS.items(), (BRIGHTER, DARKER), strict=True):
        if name in curves:
            label = name.removeprefix("share ")
            marks.vlines(when, 0, sign * curves[name], colour, lw=4, label=label)
    marks.axhline(0, lw=0.5, **GREY)
    marks.set_yticks([])
    if baseline:
        ends = when[baseline[0]], when[baseline[-1]]
        axes.axvspan(*ends, color="C2", alpha=0.25, lw=5, label="baseline")
    axes.axvline(when[frame], lw=0.8, **GREY)
    figure.legend(loc=LEGEND)


def draw_profiles(
    figure: Figure,
    panels: dict[str, Curves],
    bands: dict[str, tuple[np.ndarray, np.ndarray]],
    runs: list[str],
    title: str,
    ink: str,
) -> None:
    styles: dict[str, Any] = {name: {"color": f"C{i}"} for i, name in enumerate(runs)}
    styles["truth"] = {"color": ink, "linestyle": ":", "zorder": 3}
    heights = ((3, 4, 2) if "jumps" in panels else (5, 2, 2))[: len(panels)]
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    legend: dict[str, Any] = {}
    for axes, (label, curves) in zip(column, panels.items(), strict=True):
        for name, values in curves.items():
            (legend[name],) = axes.plot(values, lw=1, label=name, **styles.get(name, GREY))
        axes.set_ylabel(label)
    for name, band in bands.items():
        shade = {"alpha": 0.3, "linewidth": 0, **styles[name]}
        legend["95% band"] = column[0].fill_between(range(len(band[0])), *band, **shade)
    figure.legend(legend.values(), legend, title=title, loc=LEGEND)


def draw_convergence(figure: Figure, results: dict[str, Result]) -> None:
    stages = {f"{n}: {s.stage}": s.steps for n, r in results.items() for s in r.convergence}
    if not stages:
        explain(figure, "Recover a sequence to see how it converged.")
        return
    axes = figure.subplots()
    for name, steps in stages.items():
        axes.semilogy(np.arange(len(steps)) + 1, np.maximum(steps, 1e-12), label=name)
    axes.set(xlabel="iteration", ylabel="relative step", xscale="log")
    figure.legend(loc=LEGEND)


def explain(figure: Figure, text: str) -> None:
    figure.text(0.5, 0.5, text, ha="center", va="center", size=10)


def _time_axis(axes: Any, columns: dict[str, Any]) -> np.ndarray:
    """Dates, or else times, or else the frames' numbers."""
    if "date" in columns:
        dates = np.array([date[:19] for date in columns["date"]], "datetime64[s]")
        if len(set(dates)) == len(dates):
            axes.xaxis_date()
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
            return dates
    name = next((name for name in columns if name.startswith("time")), "frame")
    axes.set_xlabel(name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=name == "frame"))
    return np.array(columns[name])
