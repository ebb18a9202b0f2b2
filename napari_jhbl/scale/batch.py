"""Many sequences, each into its own folder. A rerun does only what is left to do."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from napari_jhbl.jobs import require_error_bars, run_job, stamps
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.axes import lay_out
from napari_jhbl.reading.formats import format_of, load_paths
from napari_jhbl.reading.formats.folder import natural_order
from napari_jhbl.reading.isolation import safely
from napari_jhbl.reading.opening import absolute, source_name
from napari_jhbl.saving.atomic import Draft, require_writable
from napari_jhbl.saving.folder import result_files, slice_folder, slice_folders
from napari_jhbl.saving.names import safe_names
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
    found = (paths for given in inputs for paths in _sequences(absolute(given), reading, folder))
    items = []
    for paths, home in _homes(list(dict.fromkeys(found)), folder).items():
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


def _homes(sequences: list[Paths], folder: Path) -> dict[Paths, Path]:
    """Each sequence's folder: the one that holds its result, or else one that holds nobody's."""
    owners = {home: _owners(home) for home in sorted(folder.glob("*/"))}
    earlier = {path: home for home, paths in owners.items() for path in paths}
    homes = {}
    for paths in sequences:
        if home := next((earlier[path] for path in paths if path in earlier), None):
            homes[paths] = home
            for path in owners[home]:
                earlier.pop(path, None)
    new = [paths for paths in sequences if paths not in homes]
    wished = (source_name([Path(path) for path in paths]) for paths in new)
    names = safe_names(wished, taken=[home.name for home, paths in owners.items() if paths])
    homes |= {paths: folder / name for paths, name in zip(new, names, strict=True)}
    return {paths: homes[paths] for paths in sequences}


def _owners(folder: Path) -> set[str]:
    """The inputs whose results lie in a folder."""
    places = [folder, *list(slice_folders(folder).values())[:1]]
    return {path for place in places for path in record_in(place).get("inputs", ())}


def _slices(paths: Paths, reading: Reading) -> int:
    return _extent(Path(paths[0]), reading)[0]


def _sequences(path: Path, reading: Reading, output: Path) -> Iterator[Paths]:
    return ((str(found),) for found in _found(path, reading))


def _found(path: Path, reading: Reading) -> Iterator[Path]:
    """A folder of frames is one sequence, and a folder of sequences is many."""
    if path.suffix == ".hdr" and path.with_suffix(".cfl").exists():
        path = path.with_suffix(".cfl")
    children = sorted(path.glob("[!.]*"), key=natural_order) if path.is_dir() else []
    files = [c for c in children if c.is_file() and c.suffix != ".hdr" and format_of(c)]
    if any(format_of(file) != "dicom" and _extent(file, reading)[1] for file in files[:16]):
        yield from files
    elif children and not files and path.suffix != ".zarr" and all(map(Path.is_dir, children)):
        yield from children
    else:
        yield path


def _extent(path: Path, reading: Reading) -> tuple[int, bool]:
    """Its slices, and whether it is more than one frame. Its own task reports a bad file."""
    try:
        return safely([path], _read_extent, path, reading)
    except Exception:
        return 1, False


def _read_extent(path: Path, reading: Reading) -> tuple[int, bool]:
    stored = load_paths([path], reading)
    content = stored.content if reading.content == "auto" else reading.content
    kspace = content == "kspace" or (content is None and stored.dtype.kind == "c")
    layout = lay_out(stored, reading, kspace)
    several = layout.size("t") * layout.size("z") > 1 and not stored.geometry.transform
    return layout.size("z"), several or content == "kspace"
