"""A run as the viewer holds it: just recovered, or opened from its output folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import UUID, uuid4

import numpy as np

from napari_jhbl.gui.state.maps import ARROWS, MAP_STYLES
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.source import Source, as_images
from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps, relay, within
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import count, duration, listing, number
from napari_jhbl.saving.picture import result_maps
from napari_jhbl.solvers import METHODS

if TYPE_CHECKING:
    from napari_jhbl.study.scores import Scores

DETAILS = ("jumps", "precision", "weights", "deviation")
Table = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """What the layers and the result card show of one run, with all of its slices."""

    number: int
    name: str  # of the input
    place: Place
    geometry: Geometry
    frames: int
    settings: Settings
    summary: str
    notes: Sequence[str]
    regions: Table
    automatic: Mapping[str, object] = field(default_factory=dict)
    scores: "Scores | None" = None
    id: UUID = field(default_factory=uuid4)  # it stays when the run is redrawn or updated live

    @property
    def title(self) -> str:
        return f"#{self.number} {self.name}, {self.settings.method}"

    def layer_name(self, label: str) -> str:
        method = self.settings.method
        return f"#{self.number} {self.name} {label}" + f" ({method})" * (method != "joint")

    def maps(self) -> list[str]:
        """The names in `MAP_STYLES` that it can show."""
        raise NotImplementedError

    def levels(self, name: str) -> list[Any]:
        """A map's values for a layer, and those of its coarser levels if it has any."""
        raise NotImplementedError

    def prepare(self, name: str) -> Steps[None]:
        """Whatever takes long before `levels` can answer."""
        yield Progress(f"Making the {MAP_STYLES[name].label}", 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovered(Run):
    source: Source
    inputs: Sequence[Data]
    results: Sequence[Result]
    remarks: Sequence[str]  # on what the user did to the input

    @classmethod
    def of(
        cls,
        source: Source,
        inputs: Sequence[Data],
        results: Sequence[Result],
        remarks: Sequence[str],
        **more: Any,
    ) -> "Recovered":
        from napari_jhbl.regions import region_table

        middle, numbers = results[len(results) // 2], source.slice_numbers
        notes = [[*result.notes, *data.notes] for data, result in zip(inputs, results, strict=True)]
        changed = [result.change_mask[1:].mean() for result in results if len(result.edges) > 1]
        seconds = sum(result.seconds for result in results)
        return cls(
            name=source.name,
            place=source.place,
            geometry=middle.geometry,
            frames=len(middle.edges),
            settings=middle.settings,
            summary=summary(changed, [result.noise_level for result in results], seconds),
            notes=list(dict.fromkeys([*remarks, *merged_notes(notes, numbers)])),
            regions=merged_tables([region_table(result) for result in results], numbers),
            automatic=middle.automatic,
            source=source,
            inputs=inputs,
            results=results,
            remarks=remarks,
            **more,
        )

    def redrawn(self, **changes: Any) -> Steps["Recovered"]:
        """At another sensitivity or smallest change."""
        from napari_jhbl.change.drawing import redraw

        settings = self.settings.model_copy(update=changes)
        results: list[Result] = []
        for result in self.results:
            yield Progress("Redrawing", len(results) / len(self.results))
            results.append(redraw(result, settings))
        kept = {"number": self.number, "id": self.id, "scores": self.scores}
        return Recovered.of(self.source, self.inputs, results, self.remarks, **kept)

    def save(self, folder: Path, overwrite: bool) -> Steps[None]:
        """As `jhbl run` does. Data that are not as their files hold them are saved too."""
        from napari_jhbl.saving import output
        from napari_jhbl.saving.record import fingerprint

        origin, runs = self.source.origin, {}
        for index, data, result in zip(
            self.source.slice_numbers, self.inputs, self.results, strict=True
        ):
            yield Progress("Saving", 0)
            reading = origin.readings.get(fingerprint(data))
            paths = origin.paths if reading else ()
            runs[index] = output.Run(data, result, paths, reading or Reading(), self.name)
        if len(runs) > 1:
            yield from output.save_slices(runs, folder, overwrite)
        else:
            yield from output.save_run(runs[index], folder, overwrite)

    def save_regions(self, path: Path, overwrite: bool) -> Steps[None]:
        from napari_jhbl.saving.regions import save_regions, save_table

        if len(self.results) == 1:
            yield from save_regions(self.results[0], path, overwrite)
        else:
            save_table(self.regions, path, overwrite)

    def maps(self) -> list[str]:
        result, signals = self.results[0], len(self.inputs[0].shape) == 2
        names = {"input", *result_maps(result)}
        names |= {"outline"} if "change_mask" in names else set()
        names |= {"uncertainty"} if result.error_bars.work else set()
        ends = [""] if signals else [f" {arrow}" for arrow in ARROWS]
        names |= {name + end for name in DETAILS for end in ends}
        return [name for name in MAP_STYLES if name in names]

    def levels(self, name: str) -> list[Any]:
        if name == "input":
            slices = [as_images(data) for data in self.inputs]
        else:
            slices = [_values(result, name) for result in self.results]
        return [self.place.stack(slices, len(self.inputs[0].shape) == 2)]

    def prepare(self, name: str) -> Steps[None]:
        yield from super().prepare(name)
        if name == "uncertainty":
            yield from each_slice([result.error_bars.compute() for result in self.results])


def recovering(source: Source, settings: Settings, **identity: Any) -> Steps[Recovered]:
    """Load and recover each slice, and score a simulation."""
    yield Progress("Loading", 0)
    from napari_jhbl.pipeline import recovery

    inputs, remarks = source.load()
    results = yield from each_slice([recovery(data, settings) for data in inputs])
    scores, truth = None, getattr(inputs[0], "truth", None)
    if truth is not None and len(inputs) == 1:
        yield Progress("Scoring", 1)
        from napari_jhbl.study.scores import score

        scores = score(results[0], np.asarray(truth, float))
    return Recovered.of(source, inputs, results, remarks, scores=scores, **identity)


def first_maps(run: Run) -> list[str]:
    """The few that most users want, from the bottom up. The paper's methods are about edges."""
    method = METHODS.get(run.settings.method)
    names = ("reconstruction", *["edges"] * bool(method and method.on_jumps), "outline")
    return [name for name in names if name in run.maps()]


def each_slice(jobs: Sequence[Steps[Any]]) -> Steps[list[Any]]:
    """One job after the other, as one. Only a lone slice has previews."""
    if len(jobs) == 1:
        return [(yield from jobs[0])]
    results: list[Any] = []

    def labelled(progress: Progress) -> Progress:
        stage = f"{len(results)} of {len(jobs)} slices done. {progress.stage}"
        return replace(progress, stage=stage, preview=None)

    for done, job in enumerate(jobs):
        part = within(job, done / len(jobs), (done + 1) / len(jobs))
        results.append((yield from relay(part, labelled)))
    return results


def summary(changed: Sequence[float], noise_levels: Sequence[float], seconds: float) -> str:
    parts = [f"{number(100 * float(np.mean(changed)), 2)}% changed"] if len(changed) else []
    parts.append(f"noise {number(float(np.median(noise_levels)))}")
    parts += [count(len(noise_levels), "slice")] * (len(noise_levels) > 1)
    return " · ".join([*parts, duration(float(f"{seconds:.2g}"))])


def merged_notes(notes: Sequence[Sequence[str]], numbers: Sequence[int]) -> list[str]:
    """Each note once. One that holds for some slices only names them."""
    slices: dict[str, list[str]] = {}
    for slice_number, own in zip(numbers, notes, strict=True):
        for note in dict.fromkeys(own):
            slices.setdefault(note, []).append(str(slice_number))
    return [
        note if len(found) == len(notes) else f"{note} (slice {listing(found)})"
        for note, found in slices.items()
    ]


def merged_tables(tables: Sequence[Table], numbers: Sequence[int]) -> Table:
    if len(tables) == 1 or not tables[0]:
        return tables[0]
    slices = np.repeat(numbers, [len(table["frame"]) for table in tables])
    return {"slice": slices} | {key: np.concatenate([t[key] for t in tables]) for key in tables[0]}


def _values(result: Result, name: str) -> np.ndarray:
    attribute, _, arrow = name.partition(" ")
    if (values := getattr(result, attribute)) is None:
        raise InputError(f"The method {result.settings.method} makes no {MAP_STYLES[name].label}.")
    values = values[ARROWS.index(arrow)] if arrow else values
    with np.errstate(divide="ignore"):
        return np.log10(values) if attribute == "precision" else values
