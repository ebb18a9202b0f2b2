"""Many sequences, each into its own folder. A rerun does only what is left to do."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from napari_jhbl.jobs import OUTPUTS, run_job
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import finish
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.reading.axes import lay_out
from napari_jhbl.reading.formats import format_of, load_paths
from napari_jhbl.reading.formats.folder import natural_order
from napari_jhbl.reading.isolation import safely
from napari_jhbl.reading.opening import absolute, open_source, source_name
from napari_jhbl.saving.atomic import safe_names
from napari_jhbl.saving.record import NAME, Job, load_record
from napari_jhbl.scale.workers import Workers
from napari_jhbl.solvers import find_method


@dataclass(frozen=True)
class Item:
    job: Job
    folder: Path


@dataclass(frozen=True)
class Outcome:
    item: Item
    skipped: bool = False  # it was finished before
    error: str | None = None


def plan(inputs: Sequence[Path], folder: Path, reading: Reading, settings: Settings) -> list[Item]:
    """One item for each sequence, or for each slice of it unless a slice is chosen."""
    find_method(settings.method)
    paths = list(dict.fromkeys(p for given in inputs for p in _sequences(absolute(given), reading)))
    items = []
    for path, name in zip(paths, safe_names(source_name([path]) for path in paths), strict=True):
        slices = _extent(path, reading)[0] if reading.slice is None else 1
        for index in range(slices) if slices > 1 else [None]:
            chosen = reading if index is None else reading.model_copy(update={"slice": index})
            target = folder.absolute() / name / ("" if index is None else f"slice_{index:03}")
            items.append(Item(Job((str(path),), chosen, settings), target))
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
    for leftover in item.folder.glob(".*.partial"):
        leftover.unlink(missing_ok=True)
    stamp = _stamp(item.job)
    data = open_source(item.job.inputs, item.job.reading).data
    finish(run_job(item.job, data, item.folder, overwrite=True, input_stamp=stamp))


def _is_finished(item: Item) -> bool:
    try:
        record = load_record(item.folder / NAME)
    except InputError:
        return False
    images = item.job.settings.reconstruct
    expected = (name for name in OUTPUTS if images or not name.startswith("reconstruction"))
    same = Job.of_record(record) == item.job and record.get("input_stamp") == _stamp(item.job)
    return same and all((item.folder / name).is_file() for name in expected)


def _stamp(job: Job) -> list[int]:
    """Changes when the input does, and is known without reading it."""
    path = Path(job.inputs[0])
    files = path.rglob("*") if path.is_dir() else {path, path.with_suffix(".cfl")}
    states = [file.stat() for file in files if file.is_file()]
    return [sum(s.st_size for s in states), max((s.st_mtime_ns for s in states), default=0)]


def _sequences(path: Path, reading: Reading) -> Iterator[Path]:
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
    several = layout.size("t") * layout.size("z") > 1 and not stored.geometry.geotags
    return layout.size("z"), several or content == "kspace"
