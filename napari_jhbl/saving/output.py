"""Writes a result as the output folder, for the command line and the viewer alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.data import Data
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.regions import Regions, find_regions
from napari_jhbl.saving import folder as layout
from napari_jhbl.saving.digests import fingerprint
from napari_jhbl.saving.evidence import save_evidence
from napari_jhbl.saving.folder import Output, claiming
from napari_jhbl.saving.formats import checked_formats
from napari_jhbl.saving.maps import map_files, write_maps
from napari_jhbl.saving.picture import channel_map
from napari_jhbl.saving.record import SAVED_REGION, Job, absolute
from napari_jhbl.saving.regions import Planes, planes_of, save_outlines, save_table
from napari_jhbl.saving.saved_input import SAVED_INPUTS, save_input


@dataclass(frozen=True)
class Run:
    """A result, and where it came from."""

    data: Data | None  # None if the input of a reopened result is not at hand
    result: Result
    inputs: Sequence[str] = ()  # as in `Job`. With none, the data are saved beside the result
    reading: Reading = field(default_factory=Reading)
    name: str = "input"
    array: dict[str, Any] | None = None  # as in `Job`
    digests: Mapping[str, str] = field(default_factory=dict)  # of the input, when it was read


def save_run(
    run: Run, folder: Path, overwrite: bool = False, formats: str | Iterable[str] = ()
) -> Steps[None]:
    formats = checked_formats(formats)
    with claiming_for(run, folder, overwrite, formats) as output:
        yield from write_run(run, output, formats)


def claiming_for(
    run: Run, folder: Path, overwrite: bool, formats: Sequence[str] = ()
) -> AbstractContextManager[Output]:
    result = run.result
    names = run_files(result.error_bars.values is not None, formats)
    names += further_files(result.edges.shape, result.other_channels, formats)
    return claiming(folder, [*names, *(() if run.inputs else SAVED_INPUTS)], overwrite, run.inputs)


def run_files(uncertainty: bool, formats: Sequence[str] = ()) -> list[str]:
    """The files that any run may write."""
    return [*map_files(formats, uncertainty), *layout.REPORTS, layout.EVIDENCE, SAVED_REGION]


def further_files(
    shape: tuple[int, ...], channels: Iterable[str], formats: Sequence[str]
) -> list[str]:
    """Those that depend on the input: NIfTI for a volume, and the images of other channels."""
    names = map_files([*formats, *["nifti"] * (len(shape) == 4)], uncertainty=False)
    endings = [name.removeprefix("reconstruction") for name in names if "reconstruction." in name]
    return [*names, *(channel_map(channel) + ending for channel in channels for ending in endings)]


def least_size(data: Data) -> int:
    """In bytes. Any run writes three maps of floats, but GeoTIFF may compress two to little."""
    return 4 * math.prod(data.shape) * (1 if data.geometry.transform else 3)


def write_run(run: Run, output: Output, formats: Sequence[str] = ()) -> Steps[None]:
    job = yield from within(write_essentials(run, output, formats), 0, 0.5)
    with output.draft.syncing():
        counts = yield from within(_write_reports(run, output.draft.new), 0.5, 1)
    output.write_record(job, findings(run) | counts)


def write_essentials(run: Run, output: Output, formats: Sequence[str] = ()) -> Steps[Job]:
    """All that only a new recovery could make again, and the job that would."""
    yield Progress("Saving", 0)
    save_evidence(run.result, output.draft.new / layout.EVIDENCE)
    yield from within(write_maps(run.result, output.draft.new, formats), 0.2, 1)
    settings = _with_saved_region(run.result, output)
    if run.inputs:
        return Job(tuple(map(str, run.inputs)), run.reading, settings, run.array, tuple(formats))
    assert run.data is not None
    names, known = save_input(run.data, output.draft.new)
    inputs = tuple(str(absolute(output.draft.folder / name)) for name in names)
    return Job(inputs, Reading(), settings, known, tuple(formats))


def write_regions(regions: Regions, planes: Planes, folder: Path) -> Steps[None]:
    yield Progress("Listing the regions", 0)
    save_table(regions.table(), folder / layout.TABLE)
    save_table(regions.events(), folder / layout.EVENTS)
    if regions.have_outlines:
        yield from save_outlines(regions, planes, folder / layout.OUTLINES)


def findings(run: Run) -> dict[str, Any]:
    """What `run.json` says besides the job."""
    data, result, baseline = run.data, run.result, run.result.baseline_frames
    return {
        "name": run.name,
        **run.digests,
        **({} if data is None else {"input_sha256": fingerprint(data)}),
        "shape": result.edges.shape,
        "geometry": asdict(result.geometry),
        "other_channels": list(result.other_channels),
        "baseline_frames": [baseline[0], baseline[-1]] if baseline else None,
        "noise_level": result.noise_level,
        "automatic": dict(result.automatic),
        "converged": result.converged,
        "seconds": round(result.seconds, 3),
        "notes": list(dict.fromkeys([*(() if data is None else data.notes), *result.notes])),
        "convergence": [asdict(stage) for stage in result.convergence],
    }


def _write_reports(run: Run, folder: Path) -> Steps[dict[str, int]]:
    """The tables and the pictures. Returns how many regions and events there are."""
    from napari_jhbl.saving.overview import save_summary
    from napari_jhbl.saving.summary import Summary

    result, regions, counts = run.result, None, {}
    if len(result.edges) > 1:
        yield Progress("Listing the regions", 0)
        regions = find_regions(result)
        counts = {"regions": len(regions), "events": len(regions.events()["event"])}
        yield from within(write_regions(regions, planes_of(result), folder), 0.2, 0.6)
    yield from within(save_summary(Summary.of(run.name, run.data, result, regions), folder), 0.6, 1)
    return counts


def _with_saved_region(result: Result, output: Output) -> Settings:
    """Save the area that was looked within. The settings name that copy if no other file stays."""
    if result.within is None:
        return result.settings
    np.save(output.draft.new / SAVED_REGION, result.within)
    folder, named = absolute(output.draft.folder), result.settings.within
    path = absolute(Path(named).expanduser()) if named else None
    if path is None or (path.parent == folder and path.name in output.draft.outdated):
        path = folder / SAVED_REGION
    return result.settings.model_copy(update={"within": str(path)})
