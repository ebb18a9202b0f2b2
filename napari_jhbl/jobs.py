"""One job from file to folder, as `jhbl run` and `jhbl batch` do it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.result import Result
from napari_jhbl.pipeline import recovery
from napari_jhbl.reading.formats.mri.bart_file import find_trajectory
from napari_jhbl.reading.opening import Opened, blame, open_source
from napari_jhbl.reading.saved_geometry import saved_geometry
from napari_jhbl.saving.folder import claiming
from napari_jhbl.saving.output import Run, least_size, run_files, write_run
from napari_jhbl.saving.record import Job, stamp


def run_job(
    job: Job,
    folder: Path,
    overwrite: bool = False,
    uncertainty: bool = False,
    check: Callable[[Opened], object] = lambda _: None,
) -> Steps[Result]:
    """Read, recover and save. `check` sees the input once it is read, while the folder is held."""
    if uncertainty:
        require_error_bars(job)
    with claiming(folder, run_files(uncertainty), overwrite, job.inputs) as output:
        before = stamps(job, folder)
        opened = open_job(job)
        check(opened)
        output.require_space(least_size(opened.data))
        recovered = 0.15 if uncertainty else 0.85
        result = yield from within(recovery(opened.data, job.settings), 0, recovered)
        if uncertainty:
            yield Progress("Error bars", recovered)
            yield from within(result.error_bars.compute(), recovered, 0.85)
        run = Run(opened.data, result, job.inputs, job.reading, opened.name, job.array)
        yield from within(write_run(run, output, **before), 0.85, 1)
    return result


def open_job(job: Job) -> Opened:
    if not job.array:
        return open_source(job.inputs, job.reading)
    with blame([Path(job.inputs[0])]):
        images, known = np.load(job.inputs[0]), job.array
        declared = {name: known[name] for name in ("noise", "sar_values")}
        return Opened(ImageSequence(images, geometry=saved_geometry(known), **declared), "input")


def stamps(job: Job, folder: Path) -> dict[str, str]:
    """They change when the input does, or the file that holds its trajectory."""
    own, beside = {"input_stamp": stamp(job.inputs, folder)}, trajectory_file(job)
    return own | ({"trajectory_stamp": stamp([str(beside)], folder)} if beside else {})


def trajectory_file(job: Job) -> Path | None:
    path, named = Path(job.inputs[0]), job.reading.trajectory
    with suppress(OSError, ValueError):  # reading the input will report it
        if path.suffix in (".cfl", ".hdr"):
            return find_trajectory(path, job.reading)
    return path.parent / named if named else None


def require_error_bars(job: Job) -> None:
    if job.settings.method != "joint" or not job.settings.reconstruct:
        raise InputError("--uncertainty needs the method joint, and its reconstruction.")
