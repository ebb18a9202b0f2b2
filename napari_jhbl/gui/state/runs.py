"""A run as the viewer holds it: just recovered, opened from its folder, or handed over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import UUID, uuid4

import numpy as np

from napari_jhbl.gui.state.maps import ARROWS, CHANNEL, MAP_STYLES, style_of
from napari_jhbl.gui.state.names import shortened
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.source import Origin, Source, as_images
from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Result, absent
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import number
from napari_jhbl.regions import Regions, Table, find_regions
from napari_jhbl.saving.picture import result_maps
from napari_jhbl.solvers import METHODS

if TYPE_CHECKING:
    from napari_jhbl.study.scores import Scores

DETAILS = ("jumps", "precision", "weights", "deviation")
SHOWN_AS: dict[str, Any] = {"precision": np.log10, "complex_images": np.angle}
LONG_SERIES = 10  # frames: too many to scrub through for a first impression
RESTLESS = 3  # changes of the average changed pixel, from which on the scene is in motion


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """What the layers, the result card and the plot show of one run."""

    number: int
    name: str  # of the input
    place: Place
    geometry: Geometry
    shape: tuple[int, ...]
    settings: Settings
    summary: str
    seconds: float
    notes: Sequence[str]
    events: Table
    data: Data | None = None  # the input, if it is at hand
    source: Source | None = None  # the layer that it was taken from
    baseline: range | None = None
    unit: str = ""  # of the change
    automatic: Mapping[str, object] = field(default_factory=dict)
    scores: "Scores | None" = None
    id: UUID = field(default_factory=uuid4)  # it stays when the run is redrawn or updated live

    @property
    def frames(self) -> int:
        return self.shape[0]

    @property
    def prefix(self) -> str:
        return f"#{self.number} {shortened(self.name)}"

    @property
    def title(self) -> str:
        return f"{self.prefix}, {self.settings.method}"

    def layer_name(self, label: str) -> str:
        method = self.settings.method
        return f"{self.prefix} {label}" + f" ({method})" * (method != "joint")

    def maps(self) -> list[str]:
        """The names of those that it can show, in the order of `MAP_STYLES`."""
        names = self._own_maps()
        names |= {"input"} if self.data is not None else set()
        names |= {"outline"} if "change_mask" in names and self.frames > 1 else set()
        channels = sorted(name for name in names if name.startswith(CHANNEL))
        return [name for name in MAP_STYLES if name in names] + channels

    def values(self, name: str) -> Any:
        """A map in the shape that `Result` gives it. It may be lazy."""
        return self._pyramid(name)[0]

    def levels(self, name: str) -> list[Any]:
        """A map in the shape of its layer, and its coarser levels if it has any."""
        return [self.place.shaped(level, len(self.shape) == 2) for level in self._pyramid(name)]

    def prepare(self, name: str) -> Steps[None]:
        """Whatever takes long before `values` can answer."""
        yield Progress(f"Making the {style_of(name).label}", 0)

    def _pyramid(self, name: str) -> list[Any]:
        if name == "input" and self.data is not None:
            return [as_images(self.data)]
        return self._own_pyramid(name)

    def _own_maps(self) -> set[str]:
        raise NotImplementedError

    def _own_pyramid(self, name: str) -> list[Any]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovered(Run):
    """A run whose whole result is in memory, so that it can be redrawn and saved."""

    result: Result
    regions: Regions
    remarks: Sequence[str] = ()  # on what the user did to the input
    area_layer: UUID | None = None  # the layer that says where to look

    @classmethod
    def of(
        cls, result: Result, data: Data | None, remarks: Sequence[str] = (), **more: Any
    ) -> "Recovered":
        if source := more.get("source"):
            more |= {"name": source.name, "place": source.place}
        more.setdefault("place", Place.of_data(result.edges.shape, result.geometry))
        notes = [*remarks, *result.notes, *(data.notes if data else ())]
        regions = find_regions(result)
        return cls(
            geometry=result.geometry,
            shape=result.edges.shape,
            settings=result.settings,
            summary=summary(_shares(result), result.noise_level),
            seconds=result.seconds,
            notes=list(dict.fromkeys(notes)),
            events=regions.events(),
            data=data,
            baseline=result.baseline_frames,
            unit=result.evidence.unit if result.evidence else "",
            automatic=result.automatic,
            result=result,
            regions=regions,
            remarks=remarks,
            **more,
        )

    def redrawn(
        self, settings: Settings, area: np.ndarray | None, area_layer: UUID | None
    ) -> Steps["Recovered"]:
        """With other marks, and no new recovery."""
        from napari_jhbl.pipeline import redrawn

        yield Progress("Redrawing", 0)
        result = redrawn(self.result, settings, area)
        yield Progress("Listing the events", 0.7)
        kept = {n: getattr(self, n) for n in ("number", "name", "place", "source", "scores", "id")}
        return Recovered.of(result, self.data, self.remarks, area_layer=area_layer, **kept)

    def save(self, folder: Path, overwrite: bool, formats: Sequence[str] = ()) -> Steps[None]:
        """As `jhbl run` does. Data that are not as their files hold them are saved too."""
        from napari_jhbl.jobs.reopened import run_of
        from napari_jhbl.saving import output
        from napari_jhbl.saving.digests import fingerprint

        yield Progress("Saving", 0)
        if self.source is None or self.data is None:
            run = yield from run_of(self.result)
        else:
            origin = self.source.origin
            origin = origin if origin.fingerprint == fingerprint(self.data) else Origin()
            run = output.Run(self.data, self.result, origin.paths, origin.reading, self.name)
        yield from output.save_run(run, folder, overwrite, formats=formats)

    def prepare(self, name: str) -> Steps[None]:
        yield from super().prepare(name)
        if name == "uncertainty":
            yield from self.result.error_bars.compute()

    def _own_maps(self) -> set[str]:
        result = self.result
        names = {*result_maps(result), *(CHANNEL + name for name in result.other_channels)}
        names |= {"uncertainty"} if result.error_bars.work else set()
        if result.automatic.get("image_type") == "complex" and self._has("complex_images"):
            names.add("phase")
        if result.input is None:  # it was opened from a folder, which holds no details
            return names
        ends = [""] if len(self.shape) == 2 else [f" {x}" for x in ARROWS[: len(self.shape) - 1]]
        return names | {name + end for name in filter(self._has, DETAILS) for end in ends}

    def _has(self, lazy_map: str) -> bool:
        return getattr(self.result.lazy, lazy_map) is not absent

    def _own_pyramid(self, name: str) -> list[Any]:
        if name.startswith(CHANNEL):
            return [self.result.other_channels[name.removeprefix(CHANNEL)]]
        attribute, _, arrow = name.replace("phase", "complex_images").partition(" ")
        values = getattr(self.result, attribute)
        if values is None or (arrow and ARROWS.index(arrow) >= len(values)):
            method, label = self.settings.method, style_of(name).label
            raise InputError(f"The method {method} makes no {label}.")
        values = values[ARROWS.index(arrow)] if arrow else values
        with np.errstate(divide="ignore"):
            return [SHOWN_AS.get(attribute, np.asarray)(values)]


def recovering(
    source: Source, settings: Settings, area: np.ndarray | None = None, **identity: Any
) -> Steps[Recovered]:
    """Load and recover, and score a simulation."""
    yield Progress("Loading", 0)
    from napari_jhbl.pipeline import recovery

    data, remarks = source.load()
    result = yield from recovery(data, settings, within=area)
    scores = None
    if (truth := getattr(data, "truth", None)) is not None:
        yield Progress("Scoring", 1)
        from napari_jhbl.study.scores import score

        scores = score(result, np.asarray(truth, float))
    yield Progress("Listing the events", 1)
    return Recovered.of(result, data, remarks, source=source, scores=scores, **identity)


def first_maps(run: Run) -> list[str]:
    """The few that most users want, from the bottom up. The paper's methods are about edges."""
    method = METHODS.get(run.settings.method)
    marks = "lasting_change" if _tells_most_by_its_end(run) else "outline"
    names = ("reconstruction", *["edges"] * bool(method and method.on_jumps), marks)
    return [name for name in names if name in run.maps()]


def summary(shares: Sequence[float], noise_level: float) -> str:
    """`shares` are those of the scene that changed at some time, and whose change lasted."""
    words = zip(shares, ("changed", "lasting"), strict=False)
    found = ", ".join(f"{number(100 * share, 2)}% {word}" for share, word in words)
    return " · ".join(filter(None, (found, f"noise {number(noise_level)}")))


def _shares(result: Result) -> list[float]:
    seen = np.isfinite(result.edges).any(axis=0)
    scene = int(np.sum(seen if result.within is None else seen & result.within)) or 1
    maps = (result.change_count, result.lasting_change)[: len(result.edges) - 1]
    return [int(np.count_nonzero(values)) / scene for values in maps]


def _tells_most_by_its_end(run: Run) -> bool:
    """A long series does, unless it keeps moving as a heart does."""
    if run.frames < LONG_SERIES or run.baseline or "lasting_change" not in run.maps():
        return False
    lasting, counts = (np.asarray(run.levels(x)[-1]) for x in ("lasting_change", "change_count"))
    return bool(lasting.any() and counts.sum() < RESTLESS * np.count_nonzero(counts))
