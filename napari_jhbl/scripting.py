"""The public functions that act on a result. Each imports what it needs when it is called."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import finish

if TYPE_CHECKING:
    import numpy as np

    from napari_jhbl.model.result import Result


def redraw(result: Result, **settings: Any) -> Result:
    """Mark the change anew, with no new recovery. The given result stays as it is.

    Parameters
    ----------
    **settings
        Any of `sensitivity`, `smallest_change`, `baseline`, `only` and `within`, as in `recover`.
        One that is not given stays as the result has it; None clears a baseline or an area.

    Examples
    --------
    >>> flood = redraw(result, baseline="2021-03-01", only="darker", within="field.geojson")
    """
    from napari_jhbl.jobs.reopened import with_mask_settings

    return with_mask_settings(_checked(result), settings)


def region_table(result: Result) -> dict[str, np.ndarray]:
    """The columns of `changed_regions.csv`: a row for each patch that changed in one frame."""
    from napari_jhbl.reading.output_folder import Reopened
    from napari_jhbl.regions import find_regions
    from napari_jhbl.saving.evidence import evidence_of

    if isinstance(result, Reopened) and not result.saved.whole and result.saved.table:
        return result.saved.table
    evidence_of(_checked(result), "tabulated")
    return find_regions(result).table()


def event_table(result: Result) -> dict[str, np.ndarray]:
    """The columns of `change_events.csv`: a row for each event, the largest first.

    An event is a set of regions that continue each other over the frames. `pandas.DataFrame`
    takes either table as it is.
    """
    from napari_jhbl.regions import find_regions
    from napari_jhbl.saving.evidence import evidence_of

    evidence_of(_checked(result), "sorted into events")
    return find_regions(result).events()


def save(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    formats: str | Iterable[str] = (),
    overwrite: bool = False,
) -> None:
    """Write the folder that `jhbl run` writes, with a copy of the input. `load` opens it again.

    Parameters
    ----------
    formats : any of "nifti", "cfl", "mat", "npz" and "netcdf"
        In which the maps are written besides TIFF.
    overwrite : bool
        Whether to replace a result that is in the folder. A failure leaves that one as it was.
    """
    from napari_jhbl.jobs.reopened import run_of
    from napari_jhbl.saving.output import save_run

    run = finish(run_of(_checked(result)))
    finish(save_run(run, Path(folder).expanduser(), overwrite, formats))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `save`, a command or the viewer wrote. Its input is not needed.

    `jumps`, `precision`, `weights` and `deviation` are not saved, and `uncertainty` only if it
    was computed. A folder from before release 0.3 gives the maps that it has, and asking for
    more raises an `InputError` that says how to run it again.
    """
    from napari_jhbl.reading.output_folder import require_results

    first, *_ = require_results(Path(folder).expanduser())
    if first.slice is not None:
        raise InputError(f"{folder} has a folder for each slice. Load one, such as {first.folder}.")
    return first.result()


def show(result: Result) -> Any:
    """Show a result in napari, with the JHBL panel, and return the viewer.

    An open viewer is used if there is one. In a script, call `napari.run()` afterwards.
    """
    _checked(result)
    require_viewer()
    from napari_jhbl.gui import scripting

    return scripting.show(result)


def current_result() -> Result:
    """The result that the open viewer shows, with the mask as it is now set there."""
    require_viewer()
    from napari_jhbl.gui import scripting

    return scripting.current_result()


def require_viewer() -> None:
    """Qt would abort the process, or napari print a long traceback."""
    if not any(map(find_spec, ("PyQt5", "PyQt6", "PySide6"))):
        raise InputError('napari needs a Qt binding: pip install "napari[pyqt6]"')
    if not has_display():
        raise InputError("There is no display to open napari on. Running and saving need none.")


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _checked(result: Result) -> Result:
    from napari_jhbl.model.result import Result

    if not isinstance(result, Result):
        raise InputError(
            f"This takes a Result from `recover` or `load`, not {type(result).__name__}."
        )
    return result
