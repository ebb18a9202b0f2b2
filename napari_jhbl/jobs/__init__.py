"""One job from file to folder, as `jhbl run` and `jhbl batch` do it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.result import Result
from napari_jhbl.pipeline import recovery
from napari_jhbl.reading.formats.mri.bart_file import find_trajectory
from napari_jhbl.reading.formats.saved_geometry import saved_geometry
from napari_jhbl.reading.opening import Opened, blame, open_in_steps
from napari_jhbl.runtime.memory import check_memory
from napari_jhbl.saving import output as saving
from napari_jhbl.saving.digests import stamp
from napari_jhbl.saving.disk_errors import CannotWrite, diagnosing
from napari_jhbl.saving.folder import Output, claiming
from napari_jhbl.saving.output import Run
from napari_jhbl.saving.record import Job
from napari_jhbl.saving.saved_input import load_input

READ, RECOVERED = 0.1, 0.85  # of the progress bar
BEFORE_ERROR_BARS = 0.15


def run_job(
    job: Job,
    folder: Path,
    overwrite: bool = False,
    uncertainty: bool = False,
    check: Callable[[Opened], object] = lambda _: None,
) -> Steps[Result]:
    """Read, recover and save. `check` sees the input once it is read, while the folder is held.

    The result is saved before its error bars are begun, so it outlasts whatever stops them.
    """
    if not uncertainty:
        return (yield from _running(job, folder, overwrite, False, check)).result
    require_error_bars(job)
    run = yield from within(_running(job, folder, overwrite, True, check), 0, BEFORE_ERROR_BARS)
    yield from within(_adding_error_bars(run, folder, job.formats), BEFORE_ERROR_BARS, 1)
    return run.result


def opening_job(job: Job) -> Steps[Opened]:
    if not job.array:
        return (yield from open_in_steps(job.inputs, job.reading))
    with blame(paths := list(map(Path, job.inputs))):
        return Opened(load_input(paths, job.array, saved_geometry(job.array)), "input")


def stamps(job: Job, folder: Path) -> dict[str, str]:
    """They change when the input does, or the file of its trajectory, or that of its area."""
    further = {"trajectory_stamp": trajectory_file(job), "within_stamp": job.settings.within}
    found = {name: stamp([str(path)], folder) for name, path in further.items() if path}
    return {"input_stamp": stamp(job.inputs, folder), **found}


def trajectory_file(job: Job) -> Path | None:
    path, named = Path(job.inputs[0]), job.reading.trajectory
    with suppress(OSError, ValueError):  # reading the input will report it
        if path.suffix in (".cfl", ".hdr"):
            return find_trajectory(path, job.reading)
    return path.parent / named if named else None


def require_error_bars(job: Job) -> None:
    if job.settings.method != "joint" or not job.settings.reconstruct:
        raise InputError("--uncertainty needs the method joint, and its reconstruction.")


def _running(
    job: Job, folder: Path, overwrite: bool, uncertainty: bool, check: Callable[[Opened], object]
) -> Steps[Run]:
    names = saving.run_files(uncertainty, job.formats)
    with claiming(folder, names, overwrite, job.inputs) as output:
        digests = stamps(job, folder)
        opened = yield from within(opening_job(job), 0, READ)
        check(opened)
        _require_room(opened.data, job, output, uncertainty)
        result = yield from within(recovery(opened.data, job.settings), READ, RECOVERED)
        run = Run(opened.data, result, job.inputs, job.reading, opened.name, job.array, digests)
        failure = yield from within(_writing_what_can_be(run, output, job.formats), RECOVERED, 1)
    if failure:
        raise InputError(
            f"The maps are saved in {folder} as TIFF, but the tables, pictures and other formats "
            f"are not. `jhbl redraw` makes them with no new recovery. {_cause(failure)}"
        ) from failure
    return run


def _require_room(data: Data, job: Job, output: Output, uncertainty: bool) -> None:
    channels = getattr(data, "other_channels", ())
    output.require_names(saving.further_files(data.shape, channels, job.formats))
    output.require_space(saving.least_size(data))
    if uncertainty:
        check_memory(data, job.settings, uncertainty=True)


def _writing_what_can_be(
    run: Run, output: Output, formats: Sequence[str]
) -> Steps[Exception | None]:
    """All, or else the essentials, and then it returns the failure."""
    try:
        with diagnosing(output.draft.folder, output.draft.new):
            yield from saving.write_run(run, output, formats)
    except Exception as failure:
        if isinstance(failure, CannotWrite) and output.replaces:
            raise  # on a failing disk, the earlier result is the safer one
        output.draft.begin()
        job = yield from saving.write_essentials(run, output)
        # With no stamps, `jhbl batch` does not take it for finished.
        output.write_record(job, saving.findings(replace(run, digests={})))
        return failure
    return None


def _adding_error_bars(run: Run, folder: Path, formats: Sequence[str]) -> Steps[None]:
    try:
        with claiming(folder, saving.run_files(True, formats), True, run.inputs) as output:
            yield Progress("Error bars", 0)
            yield from within(run.result.error_bars.compute(), 0, 0.95)
            yield from within(saving.write_run(run, output, formats), 0.95, 1)
    except Exception as failure:
        said = f"The result is saved in {folder}, but its error bars are not. {_cause(failure)}"
        raise InputError(said) from failure


def _cause(failure: Exception) -> str:
    if isinstance(failure, MemoryError):
        return "The machine ran out of memory."
    return str(failure) if isinstance(failure, InputError) else f"The cause: {failure!r}."
