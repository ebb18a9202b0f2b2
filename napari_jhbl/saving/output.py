"""Writes a result as the output folder, for the command line and the viewer alike."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.change.ground import is_on_earth
from napari_jhbl.change.regions import Regions, find_regions
from napari_jhbl.model.data import Data, Measurements
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.result import Result
from napari_jhbl.saving import folder as layout
from napari_jhbl.saving.folder import Output, claiming, slice_folder, slice_folders
from napari_jhbl.saving.measurements import save_measurements
from napari_jhbl.saving.picture import saved_maps
from napari_jhbl.saving.record import Job, absolute, findings
from napari_jhbl.saving.regions import Planes, planes_of, save_outlines, save_table
from napari_jhbl.saving.tiff import saving_tiff


@dataclass(frozen=True)
class Run:
    """A result, and where it came from."""

    data: Data
    result: Result
    inputs: Sequence[str] = ()  # as in `Job`. With none, the data are saved beside the result
    reading: Reading = field(default_factory=Reading)
    name: str = "input"
    array: dict[str, Any] | None = None  # as in `Job`


def save_run(run: Run, folder: Path, overwrite: bool = False) -> Steps[None]:
    with _claim_for(run, folder, overwrite) as output:
        yield from write_run(run, output)


def save_slices(runs: Mapping[int, Run], folder: Path, overwrite: bool = False) -> Steps[None]:
    """A folder for each slice. None is replaced before all are whole, and no earlier one stays."""
    with ExitStack() as held:
        inputs = [path for run in runs.values() for path in run.inputs]
        stale = (path for index, path in slice_folders(folder).items() if index not in runs)
        for earlier in (folder, *stale):
            held.enter_context(claiming(earlier, (), overwrite, inputs))
        outputs = [
            held.enter_context(_claim_for(run, slice_folder(folder, index), overwrite))
            for index, run in runs.items()
        ]
        for done, (run, output) in enumerate(zip(runs.values(), outputs, strict=True)):
            yield from within(write_run(run, output), done / len(runs), (done + 1) / len(runs))


def run_files(uncertainty: bool) -> list[str]:
    """The files that a run may write."""
    return [n for n in (*layout.TIFFS, *layout.REPORTS) if uncertainty or n != "uncertainty.tif"]


def least_size(data: Data) -> int:
    """In bytes: one map, since the others may be absent or compress to little."""
    return 4 * math.prod(data.shape)


def write_run(run: Run, output: Output, **recorded: object) -> Steps[None]:
    from napari_jhbl.saving.overview import save_summary
    from napari_jhbl.saving.summary import Summary

    folder, result = output.draft.new, run.result
    yield Progress("Saving", 0)
    job = _job_of(run, output)
    maps = saved_maps(result)
    for done, (name, values) in enumerate(maps.items()):
        yield Progress("Saving", start := 0.4 * done / len(maps))
        yield from within(
            saving_tiff(values, folder / f"{name}.tif", result.geometry), start, start
        )
    if len(result.edges) > 1:
        regions = find_regions(result)
        recorded["regions"] = len(regions.found)
        yield from within(write_regions(regions, planes_of(result), folder), 0.4, 0.6)
    yield from within(save_summary(Summary.of(run.name, run.data, result), folder), 0.6, 1)
    output.write_record(job, {"name": run.name, **recorded, **findings(run.data, result)})


def write_regions(regions: Regions, planes: Planes, folder: Path) -> Steps[None]:
    yield Progress("Listing the regions", 0)
    save_table(regions.table(), folder / layout.TABLE)
    if is_on_earth(regions.geometry):
        yield from save_outlines(regions, planes, folder / layout.OUTLINES)


def _claim_for(run: Run, folder: Path, overwrite: bool) -> AbstractContextManager[Output]:
    names = run_files(run.result.error_bars.values is not None)
    names += () if run.inputs else layout.SAVED_INPUTS
    return claiming(folder, names, overwrite, run.inputs)


def _job_of(run: Run, output: Output) -> Job:
    """Data that came from no file are saved, so that the run can be repeated."""
    data, settings = run.data, run.result.settings
    if run.inputs:
        return Job(tuple(map(str, run.inputs)), run.reading, settings, run.array)
    if isinstance(data, Measurements):
        name, known = layout.SAVED_MEASUREMENTS, None
        save_measurements(data, output.draft.new / name)
    else:
        name = layout.SAVED_IMAGES
        known = {"noise": data.noise, "sar_values": data.sar_values, **asdict(data.geometry)}
        np.save(output.draft.new / name, data.images)
    return Job((str(absolute(output.draft.folder / name)),), Reading(), settings, known)
