"""The commands for one sequence: info, simulate and run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_jhbl.cli.console import say, say_notes, with_bar
from napari_jhbl.cli.flags import Given, Inputs, Output, Overwrite, with_flags
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import find_method

if TYPE_CHECKING:
    from napari_jhbl.saving.record import Job

MEASUREMENTS = "measurements.npz"


@with_flags()
def info(inputs: Inputs, reading: Given) -> None:
    """Say what a file holds, and what is assumed of it."""
    from napari_jhbl.reading.opening import open_source

    say(*open_source(inputs, Reading(**reading)).account())


@with_flags()
def simulate(
    inputs: Inputs, output: Output, simulation: Given, reading: Given, overwrite: Overwrite = False
) -> None:
    """Measure images with noise and missing bands.

    Writes measurements.npz and simulation.png into DIR, or beside a name that ends in .npz.
    """
    from napari_jhbl.reading.opening import open_source
    from napari_jhbl.sampling import simulation as simulator
    from napari_jhbl.saving.atomic import refuse_existing
    from napari_jhbl.saving.figures import overview, save_figure
    from napari_jhbl.saving.measurements import save_measurements

    paths = [output / MEASUREMENTS, output / "simulation.png"]
    paths = [output, output.with_suffix(".png")] if output.suffix == ".npz" else paths
    refuse_existing(paths, overwrite, inputs)
    images: Any = open_source(inputs, Reading(**reading)).data
    say_notes(images.notes)
    data = simulator.simulate(images, **simulation)

    def save() -> Steps[None]:
        yield Progress("Saving", 0.5)
        save_measurements(data, paths[0], overwrite)
        save_figure(overview(data), paths[1], overwrite)

    with_bar(save())
    say(f"σ = {data.sigma:.4g}, {data.mask.mean():.0%} measured. Wrote {paths[0]} and {paths[1]}")


@with_flags()
def run(
    inputs: Inputs, output: Output, settings: Given, reading: Given, overwrite: Overwrite = False
) -> None:
    """Recover edges, change and images.

    Writes a TIFF for each map, overview.png and run.json. Give a run.json as INPUT to repeat
    that run; flags then change its settings.
    """
    job, record = job_for(inputs, settings, reading)
    if "tile" in record:
        raise InputError("That run was tiled. Repeat it with `jhbl tiles`.")

    from napari_jhbl.jobs import OVERVIEW, run_job
    from napari_jhbl.reading.opening import open_source
    from napari_jhbl.saving.record import fingerprint

    opened = open_source(job.inputs, job.reading)
    say(*opened.account())
    if record and not reading and record.get("input_sha256") != fingerprint(opened.data):
        say(
            "Warning: the input has changed since that run, so the result will differ.", errors=True
        )
    result = with_bar(run_job(job, opened.data, output, overwrite))
    say(result.summary())
    say_notes(result.notes)
    say(f"Wrote the maps and {OVERVIEW} into {output.absolute()}")


def job_for(inputs: list[Path], settings: Given, reading: Given) -> tuple["Job", dict[str, Any]]:
    """The job that the command line asks for, and the record that it repeats, if any."""
    from napari_jhbl.reading.opening import absolute
    from napari_jhbl.saving.record import Job, load_record

    record: dict[str, Any] = {"inputs": [absolute(path) for path in inputs]}
    repeated = len(inputs) == 1 and inputs[0].suffix.lower() == ".json"
    record = load_record(inputs[0]) if repeated else record
    job = Job(
        tuple(map(str, record["inputs"])),
        Reading(**record.get("reading", {}) | reading),
        Settings(**record.get("settings", {}) | settings),
    )
    unused = set(settings) - {"method", "reconstruct", *find_method(job.settings.method).settings}
    for name in sorted(unused):
        say(f"Warning: {job.settings.method} does not use --{name.replace('_', '-')}.", errors=True)
    return job, record if repeated else {}
