"""What is done to each tile of a scene. A task reads and writes files, and returns little."""

import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.calibration.problem import Calibration
from napari_jhbl.change.drawing import WIDESPREAD, tally
from napari_jhbl.change.mask import mark, survey
from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.evidence import Evidence, per_frame
from napari_jhbl.model.progress import finish
from napari_jhbl.model.result import ErrorBars, LazyMaps, Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import recovery
from napari_jhbl.regions.runs import runs_of
from napari_jhbl.saving.atomic import writing
from napari_jhbl.saving.picture import COUNTS, MAPS, TIMELESS, saved_maps
from napari_jhbl.saving.pyramid import ENDING, Tile, create_pyramid, open_level
from napari_jhbl.scale.scene import Scene

OVERLAP = 40  # pixels on each side; the priors' reach has died away by then
ALIGNMENT = 8  # tiles start on the patch filter's grid


@dataclass(frozen=True)
class Tiling:
    scene: Scene
    settings: Settings
    calibration: Calibration
    folder: Path
    side: int
    uncertainty: bool

    def store(self, name: str) -> Path:
        return self.folder / (name + ENDING)

    def create_stores(self) -> None:
        """For every map that there may be. A store that is never filled takes no room."""
        shape = self.scene.shape
        for name in (*MAPS, *(f"evidence_{field.name}" for field in fields(Evidence))):
            extent, dtype = shape[name in TIMELESS :], COUNTS.get(name, "float32")
            create_pyramid(self.store(name), extent, dtype, self.side, self.scene.geometry)

    def receipt(self, tile: Tile) -> Path:
        """Written once a tile is recovered, with what the whole scene needs to know of it."""
        return self.folder / "receipts" / f"{tile[0].start}_{tile[1].start}.json"

    def recover(self, tile: Tile) -> Result | None:
        """Write a tile's maps and evidence. Returns its result without those, if it has data."""
        margin = OVERLAP + ALIGNMENT * -(-getattr(self.calibration, "margin", 0) // ALIGNMENT)
        wide, inner = _widened(tile, margin, self.scene.shape)
        images = self.scene.window(*wide)
        if not np.isfinite(images).any():
            self._write_receipt(tile, {})
            return None
        result = finish(recovery(declared(self.scene, images), self.settings, self.calibration))
        if self.uncertainty:
            finish(result.error_bars.compute())
        assert result.evidence
        maps, found = saved_maps(result), _maps_of(result.evidence)
        self._write({name: x for name, x in maps.items() if name not in COUNTS}, tile, inner)
        self._write({f"evidence_{name}": per_frame(x) for name, x in found.items()}, tile, inner)
        own = replace(result.evidence, **{name: x[(..., *inner)] for name, x in found.items()})
        notes = [note for note in result.notes if not note.startswith(WIDESPREAD)]
        about = {"maps": list(maps), "notes": notes, "converged": result.converged}
        self._write_receipt(tile, about | {"survey": survey(own).tolist()})
        return _emptied(result)

    def mark_change(
        self, like: Result, whole_scene: np.ndarray, tile: Tile
    ) -> tuple[np.ndarray, np.ndarray]:
        """Write a tile's mask and what follows from it. Returns its tally and its regions."""
        assert like.evidence
        found = {
            name: open_level(self.store(f"evidence_{name}"))[(slice(1, None), *tile)]
            for name in _maps_of(like.evidence)
        }
        own = replace(like.evidence, **found)
        mask = mark(own, self.settings, whole_scene)
        result = replace(like, change_mask=per_frame(mask), evidence=own)
        if self.settings.reconstruct:
            images = open_level(self.store("reconstruction"))[(..., *tile)]
            result = replace(result, reconstruction=images)
        self._write({name: getattr(result, name) for name in COUNTS}, tile, np.s_[:, :])
        return tally(mask, own), runs_of(result, self.scene.shape, (tile[0].start, tile[1].start))

    def _write(self, maps: dict[str, np.ndarray], tile: Tile, inner: Tile) -> None:
        for name, values in maps.items():
            open_level(self.store(name))[(..., *tile)] = values[(..., *inner)]

    def _write_receipt(self, tile: Tile, about: dict[str, Any]) -> None:
        with writing(self.receipt(tile), overwrite=True) as partial:
            partial.write_text(json.dumps(about))


def declared(scene: Scene, images: np.ndarray) -> ImageSequence:
    """A part of the scene, with what its files say of the values."""
    return ImageSequence(images, noise=scene.noise, sar_values=scene.sar_values)


def _maps_of(evidence: Evidence) -> dict[str, Any]:
    """All else in it is the same for every tile."""
    return {name: x for name, x in vars(evidence).items() if np.ndim(x) == evidence.size.ndim}


def _emptied(result: Result) -> Result:
    assert result.evidence
    nothing: Any = np.empty((0, 0, 0))
    arrays = [f.name for f in fields(result) if isinstance(getattr(result, f.name), np.ndarray)]
    evidence = replace(result.evidence, **dict.fromkeys(_maps_of(result.evidence), nothing))
    light: Any = {"evidence": evidence, "lazy": LazyMaps(), "error_bars": ErrorBars()}
    return replace(result, **dict.fromkeys(arrays, nothing) | light)


def _widened(tile: Tile, margin: int, shape: tuple[int, ...]) -> tuple[Tile, Tile]:
    """The tile with a margin, and the tile's own place within that."""
    rows, columns = tile
    top, left = max(0, rows.start - margin), max(0, columns.start - margin)
    bottom, right = min(shape[1], rows.stop + margin), min(shape[2], columns.stop + margin)
    inner = np.s_[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
    return np.s_[top:bottom, left:right], inner
