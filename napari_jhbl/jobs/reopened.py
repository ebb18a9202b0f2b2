"""What can be done with a result after its job: mark its change anew, and save it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from napari_jhbl.jobs import opening_job
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import redrawn
from napari_jhbl.reading.opening import Opened
from napari_jhbl.reading.output_folder import Reopened, Saved
from napari_jhbl.saving.digests import fingerprint
from napari_jhbl.saving.evidence import evidence_of
from napari_jhbl.saving.output import Run, claiming_for, write_run
from napari_jhbl.saving.record import NAME, record_in
from napari_jhbl.saving.saved_input import SAVED_INPUTS
from napari_jhbl.solvers import MASK_SETTINGS

DIGESTS = ("input_sha256", "input_stamp", "trajectory_stamp")


def opening_saved(saved: Saved) -> Steps[Opened]:
    """The input of a saved result, read again. It is refused if it is no longer the same."""
    opened = yield from opening_job(saved.job)
    known = saved.record.get("input_sha256")  # a tiled run never held all of its input
    if opened.data.shape != saved.shape or known not in (None, fingerprint(opened.data)):
        raise InputError(
            f"{saved.job.inputs[0]} has changed since that run, or is now read differently."
        )
    return replace(opened, name=saved.name)


def with_mask_settings(result: Result, changes: Mapping[str, Any]) -> Result:
    """Settings that are not named stay, and so does the area that was looked within."""
    if others := sorted(set(changes) - set(MASK_SETTINGS)):
        raise InputError(
            f"Only {', '.join(MASK_SETTINGS)} can change with no new recovery, not {others[0]}."
        )
    evidence_of(result, "redrawn")
    area, changes = result.within, dict(changes)
    if "within" in changes:
        named = isinstance(changes["within"], str | PathLike)
        area = None if named else changes["within"]
        changes["within"] = Path(changes["within"]).expanduser().absolute() if named else None
    return redrawn(result, Settings(**result.settings.model_dump() | changes), area)


def run_of(result: Result) -> Steps[Run]:
    """All that saving needs. The input of a reopened result only adds to the overview."""
    if not isinstance(result, Reopened):
        if result.input is None:
            raise InputError("Only a result that `recover` or `load` gave can be saved.")
        return Run(result.input, result)
    saved, job, data = result.saved, result.saved.job, None
    own = Path(job.inputs[0]).name in SAVED_INPUTS
    if own or not (saved.tiled or saved.geometry.visits):  # those take too long to read
        with suppress(InputError):
            data = (yield from opening_saved(saved)).data
            data.notes = ()  # the result has them
    if own and data is not None:
        return Run(data, result, name=saved.name)  # the new folder gets its own copy
    digests = {name: saved.record[name] for name in DIGESTS if name in saved.record}
    return Run(data, result, job.inputs, job.reading, saved.name, job.array, digests)


def redrawing_folder(
    saved: Saved,
    changes: Mapping[str, Any],
    target: Path | None = None,
    overwrite: bool = False,
    formats: Sequence[str] = (),
) -> Steps[Result]:
    """Into `target`, or else in place. The folder keeps its formats, and gains these."""
    yield Progress("Marking change", 0)
    result = with_mask_settings(saved.result(), changes)
    run = yield from within(run_of(result), 0.3, 0.5)
    formats = tuple(dict.fromkeys([*saved.job.formats, *formats]))
    with claiming_for(run, target or saved.folder, overwrite or not target, formats) as output:
        if not target and record_in(saved.folder) != saved.record:
            raise InputError(f"Another job has just rewritten {saved.folder / NAME}. Try again.")
        yield from within(write_run(run, output, formats), 0.5, 1)
    return result
