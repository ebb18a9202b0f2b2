"""The pictures of an output folder: what changed and when, at a glance."""

from pathlib import Path

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.folder import DATES, OVERVIEW
from napari_jhbl.saving.overview.layouts import Layout
from napari_jhbl.saving.summary import Summary


def save_summary(summary: Summary, folder: Path) -> Steps[None]:
    """Straight into `folder`."""
    yield Progress("Drawing", 0)
    layout = Layout(summary)
    layout.overview().save(folder / OVERVIEW)
    if summary.frames > 1 and len(summary.shape) > 2:
        yield Progress("Drawing", 0.7)
        layout.map_of_dates().save(folder / DATES)
