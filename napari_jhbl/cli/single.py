"""The commands for one sequence: info, simulate and run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_jhbl.cli.console import progress_bar, say, say_account, say_notes, warn, with_bar
from napari_jhbl.cli.flags import (
    Formats,
    Given,
    Inputs,
    Output,
    Overwrite,
    Uncertainty,
    given_formats,
    with_flags,
)
from napari_jhbl.cli.outcome import say_outcome
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import count, number
from napari_jhbl.solvers import find_method

if TYPE_CHECKING:
    from napari_jhbl.reading.opening import Opened
    from napari_jhbl.saving.record import Job

MEASUREMENTS = "measurements.npz"


@with_flags()
def info(inputs: Inputs, reading: Given) -> None:
    """Say what a file holds, and what is assumed of it."""
    from napari_jhbl.reading.opening import describe

    say_account(describe(inputs, Reading(**reading)))


@with_flags()
def simulate(
    inputs: Inputs, output: Output, simulation: Given, reading: Given, overwrite: Overwrite = False
) -> None:
    """Measure images with noise and missing bands.

    Writes measurements.npz and simulation.png into DIR, or beside a name that ends in .npz.
    """
    from napari_jhbl.reading.opening import open_source
    from napari_jhbl.sampling import simulation as simulator
    from napari_jhbl.saving.atomic import replacing
    from napari_jhbl.saving.figures import save_figure, simulation_sheet
    from napari_jhbl.saving.measurements import save_measurements

    target, sheet = output / MEASUREMENTS, output / "simulation.png"
    if output.suffix == ".npz":
        target, sheet = output, output.with_suffix(".png")
    with replacing([sheet, target], overwrite, inputs) as draft, progress_bar() as report:
        images: Any = open_source(inputs, Reading(**reading)).data
        say_notes(images.notes)
        data = simulator.simulate(images, **simulation)
        report(Progress("Saving", 0.5))
        save_measurements(data, draft.new / target.name)
        save_figure(simulation_sheet(data), draft.new / sheet.name)
    measured = f"{data.mask.mean():.0%} measured"
    if data.trajectory is not None:
        measured = f"{count(data.mask.shape[1], 'sample')} a frame"
    say(f"σ = {number(data.sigma or 0, 4)}, {measured}. Wrote {target} and {sheet}")


@with_flags()
def run(
    inputs: Inputs,
    output: Output,
    settings: Given,
    reading: Given,
    overwrite: Overwrite = False,
    uncertainty: Uncertainty = False,
    formats: Formats = None,
) -> None:
    """Recover edges, change and images.

    Writes a TIFF for each map, tables of what changed, overview.png and run.json. Give a run.json
    as INPUT to repeat that run; flags then change its settings.
    """
    job, record = job_for(inputs, settings, reading, given_formats(formats))
    if "tile" in record:
        raise InputError("That run was tiled. Repeat it with `jhbl tiles`.")

    from napari_jhbl.jobs import run_job
    from napari_jhbl.saving.digests import fingerprint
    from napari_jhbl.saving.record import other_version

    def check(opened: "Opened") -> None:
        say_account(opened.account())
        if record and not reading and record.get("input_sha256") != fingerprint(opened.data):
            other = ", or is read differently" if other_version(record) else ""
            warn(f"The input has changed since that run{other}, so the result will differ.")

    uncertainty |= repeats_uncertainty(job, record)
    result = with_bar(run_job(job, output, overwrite, uncertainty, check))
    say_outcome(output, result.summary(), result.notes)


def repeats_uncertainty(job: "Job", record: dict[str, Any]) -> bool:
    had = any(str(name).startswith("uncertainty.") for name in record.get("files", ()))
    return had and job.settings.method == "joint" and job.settings.reconstruct


def job_for(
    inputs: list[Path], settings: Given, reading: Given, formats: tuple[str, ...] = ()
) -> tuple["Job", dict[str, Any]]:
    """The job that the command line asks for, and the record that it repeats, if any."""
    from napari_jhbl.reading.opening import absolute
    from napari_jhbl.saving.record import Job

    repeated = len(inputs) == 1 and inputs[0].suffix.lower() == ".json"
    record = _record_to_repeat(inputs[0]) if repeated else {}
    paths = tuple(map(str, record["inputs"] if record else map(absolute, inputs)))
    job = Job(
        paths,
        Reading(**record.get("reading", {}) | _anchored(reading, Path(paths[0]).parent)),
        Settings(**record.get("settings", {}) | settings),
        record.get("array"),
        formats or tuple(record.get("formats", ())),
    )
    warn_of_unused(settings, job.settings.method)
    return job, record


def warn_of_unused(settings: Given, method: str) -> None:
    for name in sorted(set(settings) - {"method", "reconstruct", *find_method(method).settings}):
        warn(f"{method} does not use --{name.replace('_', '-')}.")


def _anchored(reading: Given, data_folder: Path) -> Given:
    """A trajectory's file that is named from this directory must be found from any other."""
    name = reading.get("trajectory") or ""
    beside, here = (
        any((folder / (name + ending)).is_file() for ending in ("", ".cfl"))
        for folder in (data_folder, Path.cwd())
    )
    return reading | {"trajectory": str(Path.cwd() / name)} if here and not beside else reading


def _record_to_repeat(path: Path) -> dict[str, Any]:
    from napari_jhbl import __version__
    from napari_jhbl.saving.record import inputs_near, load_record, other_version

    record = load_record(path)
    if theirs := other_version(record):
        warn(
            f"That run was made by version {theirs}, and this is {__version__}. Defaults may "
            "have changed, and the result with them."
        )
    if found := inputs_near(record, path.parent):
        warn(f"{record['inputs'][0]} is gone, so {found[0]} is taken for it.")
    return record | {"inputs": found or record["inputs"]}
