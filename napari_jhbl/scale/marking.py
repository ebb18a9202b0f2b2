"""Marks the change in a tiled scene from its evidence, as one run on the whole scene would.

Two surveys of all tiles come first: of the still ground, and of the heights of change.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.change.baseline import baseline_frames
from napari_jhbl.change.drawing import REACH, redraw, survey_heights, tally
from napari_jhbl.change.spread import ground_survey
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.regions import Regions
from napari_jhbl.regions.interest import area_in_window, empty_area
from napari_jhbl.regions.runs import joined, runs_of
from napari_jhbl.saving.picture import COUNTS
from napari_jhbl.saving.pyramid import Tile, open_level
from napari_jhbl.saving.record import SAVED_REGION
from napari_jhbl.scale.stages import Stages
from napari_jhbl.scale.stores import Stores

DRAWN = (*COUNTS, "change_size")
MARKS = ("change_mask", "change_direction", "change_grade", "change_size", "lasting_change")
AT_ONCE = 2**21  # pixels of the area to look within


@dataclass(frozen=True)
class Marking:
    recovered: Stores
    drawn: Stores  # in the same shape and tiles
    settings: Settings

    @property
    def baseline(self) -> range | None:
        return baseline_frames(self.settings.baseline, self.drawn.shape[0], self.drawn.geometry)

    @property
    def area(self) -> np.ndarray | None:
        """On disk, once it is prepared."""
        return np.load(self._area, mmap_mode="r") if self.settings.within else None

    def prepare(self) -> None:
        """Refuse a bad baseline or area, before any long work."""
        baseline_frames(self.settings.baseline, self.drawn.shape[0], self.drawn.geometry)
        if self.settings.within:
            self._save_area(self.settings.within)

    def run(self, stages: Stages) -> tuple[np.ndarray, Regions]:
        """Write the maps of change. Returns their `tally` and their regions."""
        tiles, shape = self.drawn.tiles, self.drawn.shape
        self.drawn.create_maps(DRAWN)
        ground = stages.part(0, 0.1).add_up("Surveying the ground", self._ground, tiles)
        survey = partial(self._heights, ground)
        heights = stages.part(0.1, 0.45).add_up("Grading change", survey, tiles)
        tasks = [partial(self._mark, ground, heights, tile) for tile in tiles]
        tallies, runs = zip(*stages.part(0.45, 1).run("Marking change", tasks), strict=True)
        unit = self.recovered.evidence(np.s_[:1, :1]).unit
        regions = Regions(joined(runs, shape), shape, self.drawn.geometry, unit, self.baseline)
        return np.sum(tallies, axis=0), regions

    def _ground(self, tile: Tile) -> np.ndarray:
        return ground_survey(self.recovered.evidence(tile))

    def _heights(self, ground: np.ndarray, tile: Tile) -> np.ndarray:
        undrawn, within, inner = self._around(tile)
        return survey_heights(undrawn, self.settings, within, ground, inner)

    def _mark(
        self, ground: np.ndarray, heights: np.ndarray, tile: Tile
    ) -> tuple[np.ndarray, np.ndarray]:
        undrawn, within, inner = self._around(tile)
        wide = redraw(undrawn, self.settings, within, ground, heights)
        self.drawn.write_maps({name: getattr(wide, name) for name in DRAWN}, tile, inner)
        own: dict[str, Any] = {n: x[(..., *inner)] for n, x in vars(wide).items() if n in MARKS}
        if self.settings.reconstruct:
            own["reconstruction"] = open_level(self.recovered.path("reconstruction"))[(..., *tile)]
        corner = (tile[0].start, tile[1].start)
        return tally(wide, inner), runs_of(replace(wide, **own), self.drawn.shape, corner)

    def _around(self, tile: Tile) -> tuple[Result, np.ndarray | None, Tile]:
        """A result with only the evidence about a tile, the area there, and the tile's place."""
        wide, inner = self.drawn.widened(tile, REACH)
        nothing, area = np.empty((0, 0, 0)), self.area
        undrawn = Result(
            evidence=self.recovered.evidence(wide),
            geometry=self.drawn.geometry,
            settings=self.settings,
            edges=nothing,
            change=nothing,
            q=nothing,
            reconstruction=None,
            noise_level=0,
            convergence=(),
            seconds=0,
        )
        return undrawn, None if area is None else area[wide], inner

    @property
    def _area(self) -> Path:
        return self.drawn.folder / SAVED_REGION

    def _save_area(self, source: str) -> None:
        space = height, width = self.drawn.shape[1:]
        rows, found = max(1, AT_ONCE // width), False
        with self._area.open("wb") as file:
            header = {"descr": "|b1", "fortran_order": False, "shape": space}
            np.lib.format.write_array_header_1_0(file, header)
            for top in range(0, height, rows):
                strip = np.s_[top : min(top + rows, height), 0:width]
                inside = area_in_window(source, space, self.drawn.geometry, strip)
                file.write(inside.tobytes())
                found = found or bool(inside.any())
        if not found:
            raise empty_area(source)
