"""Sheets of pictures and plots of signals, drawn without a display."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from napari_jhbl.model.data import Measurements
from napari_jhbl.sampling.transform import log_magnitude
from napari_jhbl.saving.atomic import writing
from napari_jhbl.saving.picture import Picture, contrast
from napari_jhbl.saving.summary import LARGEST_PANEL, as_images

PANEL_INCHES = 1.9
MOST_COLUMNS = 24
OVERVIEW_COLUMNS = 6


def picture(
    name: str, frames: np.ndarray, colormap: str = "gray", limits: tuple[float, float] | None = None
) -> Picture:
    colours = colormaps[colormap](np.arange(256))[:, :3]
    return Picture(name, frames, limits or contrast(frames), colours)


def contact_sheet(
    pictures: Sequence[Picture], title: str = "", most_columns: int = MOST_COLUMNS
) -> Figure:
    """A row for each picture and a column for each frame. Of many frames, some are left out."""
    frames = _spread(max(p.count for p in pictures), most_columns)
    height, width = pictures[0].frames.shape[-2:]
    panel = PANEL_INCHES * np.clip(height / width, 0.4, 2)
    size = (PANEL_INCHES * len(frames) + 0.4, panel * len(pictures) + 0.6)
    figure = Figure(size, layout="constrained")
    grid = figure.subplots(len(pictures), len(frames), squeeze=False)
    for row, shown in zip(grid, pictures, strict=True):
        for axes, frame in zip(row, frames, strict=True):
            axes.set(xticks=[], yticks=[], frame_on=False)
            if frame < shown.count:
                step = 1 + max(shown.frames.shape[-2:]) // LARGEST_PANEL
                axes.imshow(shown.render(frame)[::step, ::step])
        row[0].set_ylabel(shown.name, parse_math=False)
    for axes, frame in zip(grid[0], frames, strict=True):
        axes.set_title(f"frame {frame}", fontsize="medium")
    figure.suptitle(title, parse_math=False)
    return figure


def signal_sheet(rows: Mapping[str, np.ndarray], title: str = "") -> Figure:
    """A plot for each (frames, n) array, with a line for each frame."""
    figure = Figure((9, 1.7 * len(rows) + 0.5), layout="constrained")
    column = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    for axes, (name, values) in zip(column, rows.items(), strict=True):
        lines = np.atleast_2d(values)
        for frame in _spread(len(lines), OVERVIEW_COLUMNS):
            axes.plot(lines[frame], linewidth=1, label=f"frame {frame}")
        axes.set_ylabel(name, parse_math=False)
    figure.legend(*column[0].get_legend_handles_labels(), loc="outside right upper")
    figure.suptitle(title, parse_math=False)
    return figure


def simulation_sheet(data: Measurements) -> Figure:
    """What was measured, and how."""
    rows = {} if data.truth is None else {"truth": data.truth}
    rows |= dict([("log |k-space|", log_magnitude(data)), as_images(data)])
    if len(data.shape) == 2:
        return signal_sheet(rows)
    return contact_sheet([picture(*row) for row in rows.items()], most_columns=OVERVIEW_COLUMNS)


def save_figure(figure: Figure, path: Path, overwrite: bool = False) -> Path:
    with writing(path, overwrite) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure.savefig(partial, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return path


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
