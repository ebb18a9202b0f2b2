"""Several methods on the same data."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from napari_jhbl.model.data import Data, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, relay, within
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import recovery
from napari_jhbl.saving.figures import contact_sheet, picture, signal_sheet
from napari_jhbl.saving.picture import contrast
from napari_jhbl.saving.regions import save_csv
from napari_jhbl.solvers import find_method
from napari_jhbl.study.scores import Scores, exact_edges, exact_jumps, log_error, score

COLUMNS = ("input", "method", "edge F", "moving edge F", "PSNR (dB)", "SSIM", "seconds", "note")
ERROR_LIMITS = (-3.0, 0.0)


@dataclass(frozen=True)
class Comparison:
    name: str
    truth: np.ndarray | None
    results: dict[str, Result]
    scores: dict[str, Scores]
    refusals: dict[str, str]  # why a method could not take these data, or failed on them

    def table(self) -> list[list[str]]:
        """A row of `COLUMNS` for each method. Scores are blank without a truth."""
        rows = []
        for method, result in self.results.items():
            values = astuple(self.scores[method]) if self.scores else (np.nan,) * 4
            pairs = zip((*values, result.seconds), (3, 3, 2, 3, 3), strict=True)
            cells = ["" if np.isnan(value) else f"{value:.{digits}f}" for value, digits in pairs]
            rows.append([self.name, method, *cells, "" if result.converged else "not converged"])
        return rows + [[self.name, method, *[""] * 5, why] for method, why in self.refusals.items()]

    def save_table(self, path: Path, overwrite: bool = False) -> None:
        save_csv(path, COLUMNS, self.table(), overwrite)

    def panels(self) -> dict[str, dict[str, np.ndarray]]:
        """Each kind of map, for the truth and each method."""
        results, truth = self.results.items(), self.truth
        edges = {name: result.edges for name, result in results}
        images = {n: r.reconstruction for n, r in results if r.reconstruction is not None}
        if truth is None:
            return {"edges": edges, "reconstruction": images}
        return {
            "edges": {"exact": exact_edges(truth), **edges},
            "reconstruction": {"exact": truth, **images},
            "log error": {name: log_error(image, truth) for name, image in images.items()},
        }

    def figures(self) -> dict[str, Figure]:
        """Of a volume, they show the middle slice."""
        panels = {kind: maps for kind, maps in self.panels().items() if maps}
        shape = next(iter(self.results.values())).edges.shape
        if len(shape) == 4:
            middle = shape[1] // 2
            panels = {
                kind: {f"{name}, slice {middle}": x[:, middle] for name, x in maps.items()}
                for kind, maps in panels.items()
            }
        if len(shape) == 2:
            panels["edges"] = {} if self.truth is None else {"exact": exact_jumps(self.truth)[0]}
            panels["edges"] |= {name: result.jumps for name, result in self.results.items()}
            return {kind: signal_sheet(maps, kind) for kind, maps in panels.items()}
        return {
            kind: contact_sheet(
                [picture(n, x, *style(kind, maps)) for n, x in maps.items()], kind, 6
            )
            for kind, maps in panels.items()
        }


def style(kind: str, maps: dict[str, np.ndarray]) -> tuple[str, tuple[float, float]]:
    """One colormap and one range for all the methods' maps of a kind."""
    first = next(iter(maps.values()))
    if kind == "log error":
        return "viridis", ERROR_LIMITS
    return ("magma", contrast(first, "strength")) if kind == "edges" else ("gray", contrast(first))


def compare(data: Data, methods: Sequence[str], settings: Settings, name: str) -> Steps[Comparison]:
    methods = list(dict.fromkeys(methods))
    if not methods:
        raise InputError("Choose at least one method to compare.")
    for method in methods:
        find_method(method)
    results, refusals = {}, {}
    for done, method in enumerate(methods):
        steps = recovery(data, settings.model_copy(update={"method": method}))
        steps = within(steps, done / len(methods), (done + 1) / len(methods))
        try:
            results[method] = yield from relay(steps, partial(_labelled, method))
        except InputError as error:
            refusals[method] = str(error)
    if not results:
        raise InputError(" ".join(dict.fromkeys(refusals.values())))
    truth, scores = data.truth if isinstance(data, Measurements) else None, {}
    for method, result in results.items() if truth is not None else ():
        yield Progress("Scoring", 1)
        scores[method] = score(result, np.asarray(truth, float))
    return Comparison(name, truth, results, scores, refusals)


def _labelled(method: str, progress: Progress) -> Progress:
    return replace(progress, stage=f"{method}: {progress.stage}", preview=None)
