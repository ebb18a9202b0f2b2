"""One job from file to folder, as `jhbl run` and `jhbl batch` do it."""

from pathlib import Path
from typing import Any

from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.result import Result
from napari_jhbl.pipeline import recovery
from napari_jhbl.saving.atomic import refuse_existing
from napari_jhbl.saving.export import save_tiff
from napari_jhbl.saving.figures import overview, save_figure
from napari_jhbl.saving.picture import MAPS, result_maps
from napari_jhbl.saving.record import NAME, Job, findings, save_record
from napari_jhbl.solvers import find_method

OVERVIEW = "overview.png"
OUTPUTS = (NAME, OVERVIEW, *(f"{name}.tif" for name in MAPS))


def run_job(job: Job, data: Data, folder: Path, overwrite: bool, **recorded: Any) -> Steps[Result]:
    """Recover `data`, which `job` names, and save the result.

    `run.json` is written last, so a folder that has one is complete.
    """
    paths = [folder / name for name in OUTPUTS]
    refuse_existing(paths, overwrite, inputs=map(Path, job.inputs))
    result = yield from within(recovery(data, job.settings), 0, 0.9)
    yield Progress("Saving", 0.9)
    # An earlier run's files must not stand among this one's, even if it is killed.
    try:
        for path in filter(Path.exists, paths):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot replace {error.filename}: {error.strerror}.") from error
    for name, values in result_maps(result).items():
        save_tiff(values, folder / f"{name}.tif", result.geometry, overwrite)
    title = find_method(job.settings.method).label
    save_figure(overview(data, result, title), folder / OVERVIEW, overwrite)
    save_record(folder / NAME, job, recorded | findings(data, result), overwrite)
    return result
