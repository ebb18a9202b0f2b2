"""Many sequences, each into its own folder. A rerun does only what is left to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path

from napari_jhbl.jobs import require_error_bars, run_job, stamps, trajectory_file
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.opening import absolute, outline, source_name
from napari_jhbl.reading.series.discovery import sequences
from napari_jhbl.saving.atomic import Draft, require_writable
from napari_jhbl.saving.folder import result_files, slice_folder, slice_folders
from napari_jhbl.saving.names import safe_names
from napari_jhbl.saving.output import run_files
from napari_jhbl.saving.record import NAME, Job, other_version, record_in
from napari_jhbl.scale.workers import Workers
from napari_jhbl.solvers import find_method

Paths = tuple[str, ...]  # the input of one job


@dataclass(frozen=True)
class Item:
    job: Job
    folder: Path
    uncertainty: bool = False


@dataclass(frozen=True)
class Outcome:
    item: Item
    skipped: bool = False  # it was finished before
    error: str | None = None


def plan(
    inputs: Sequence[Path],
    folder: Path,
    reading: Reading,
    settings: Settings,
    uncertainty: bool = False,
) -> list[Item]:
    """One item for each sequence, or for each slice of it unless a slice is chosen."""
    find_method(settings.method)
    if uncertainty:
        require_error_bars(Job((), reading, settings))
    require_writable(folder := absolute(folder))
    items = []
    for paths, home in _homes(_sequences(inputs, reading, folder), folder).items():
        slices = _slices(paths, reading) if reading.slice is None else 1
        for index in range(slices) if slices > 1 else [None]:
            chosen = reading if index is None else reading.model_copy(update={"slice": index})
            target = home if index is None else slice_folder(home, index)
            items.append(Item(Job(paths, chosen, settings), target, uncertainty))
    return items


def run_batch(items: Sequence[Item], workers: Workers, report: Callable[[Outcome], object]) -> None:
    waiting = []
    for item in items:
        if _is_finished(item):
            report(Outcome(item, skipped=True))
        else:
            waiting.append(item)

    def done(index: int, error: Exception | None) -> None:
        message = str(error) if isinstance(error, InputError) else repr(error)
        report(Outcome(waiting[index], error=None if error is None else message))

    workers.run([partial(_process, item) for item in waiting], done, processes=True)


def _process(item: Item) -> None:
    def check(_: object) -> None:
        """Another batch may have taken the folder since this one was planned."""
        if (owners := _owners(item.folder)) and owners.isdisjoint(item.job.inputs):
            raise InputError(f"{item.folder} now holds the result of {min(owners)}. Run again.")

    finish(run_job(item.job, item.folder, True, item.uncertainty, check))


def _is_finished(item: Item) -> bool:
    record = record_in(item.folder)
    if not record or other_version(record) or Draft(item.folder, NAME).hidden.exists():
        return False
    files = {*result_files(record), *["uncertainty.tif"] * item.uncertainty}
    return (
        Job.of_record(record) == item.job
        and stamps(item.job, item.folder).items() <= record.items()
        and all((item.folder / name).exists() for name in files)
    )


def _homes(inputs: list[Paths], folder: Path) -> dict[Paths, Path]:
    """Each sequence's folder: the one that holds its result, or else one that holds nobody's."""
    owners = {home: _owners(home) for home in sorted(folder.glob("*/"))}
    earlier = {path: home for home, paths in owners.items() for path in paths}
    homes = {}
    for paths in inputs:
        if home := next((earlier[path] for path in paths if path in earlier), None):
            homes[paths] = home
            for path in owners[home]:
                earlier.pop(path, None)
    new = [paths for paths in inputs if paths not in homes]
    taken = [home.name for home in owners if owners[home] or _is_users_own(home)]
    names = safe_names(map(_name, new), taken)
    homes |= {paths: folder / name for paths, name in zip(new, names, strict=True)}
    return {paths: homes[paths] for paths in inputs}


def _owners(folder: Path) -> set[str]:
    """The inputs whose results lie in a folder."""
    places = [folder, *list(slice_folders(folder).values())[:1]]
    return {path for place in places for path in record_in(place).get("inputs", ())}


def _is_users_own(folder: Path) -> bool:
    """It has files named as results are, but others too, so it is no half-written result."""
    names, ours = {path.name for path in folder.glob("[!.]*")}, {NAME, *run_files(True)}
    return bool(names & ours and names - ours)


def _name(paths: Paths) -> str:
    """Several sequences may share a folder, so a list of files goes by what their names share."""
    files = [Path(path) for path in paths]
    alike = takewhile(lambda at: len(set(at)) == 1, zip(*(f.stem for f in files), strict=False))
    shared = "".join(at[0] for at in alike).rstrip("0123456789_-. ")
    return shared if len(files) > 1 and len(shared) > 2 else source_name(files)


def _slices(paths: Paths, reading: Reading) -> int:
    try:
        return outline(paths, reading).slices
    except InputError:
        return 1  # its own job will report it


def _sequences(inputs: Sequence[Path], reading: Reading, output: Path) -> list[Paths]:
    """Neither an earlier result nor the trajectory of other data is a job."""
    found = [
        tuple(map(str, paths))
        for given in map(absolute, inputs)
        for paths in sequences(given, reading)
        if given.is_relative_to(output) or not paths[0].is_relative_to(output)
    ]
    trajectories = {str(trajectory_file(Job(paths, reading))) for paths in found}
    return [paths for paths in dict.fromkeys(found) if paths[0] not in trajectories]
