"""Recovers a scene tile by tile. A task reads and writes files, and returns nothing."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.calibration.problem import Calibration
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline.channels import every_channel
from napari_jhbl.pipeline.error_bars import error_bars_of
from napari_jhbl.runtime.blas import on_one_blas_thread
from napari_jhbl.runtime.memory import check_memory
from napari_jhbl.saving.atomic import remove, writing
from napari_jhbl.saving.picture import channel_map
from napari_jhbl.saving.pyramid import Tile
from napari_jhbl.scale.scene import Scene
from napari_jhbl.scale.stages import Stages
from napari_jhbl.scale.stores import Stores
from napari_jhbl.solvers import find_method

OVERLAP = 40  # pixels on each side; the priors' reach has died away by then
ALIGNMENT = 8  # tiles start on the patch filter's grid
RECOVERED = ("reconstruction", "edges", "change", "q", "noise_map", "uncertainty")


@dataclass(frozen=True)
class Recovering:
    scene: Scene
    settings: Settings
    calibrations: Mapping[str | None, Calibration]
    stores: Stores
    uncertainty: bool

    @property
    def other_channels(self) -> list[str]:
        return [name for name in self.calibrations if name is not None]

    @contextmanager
    def going_on(self, identity: object) -> Iterator[None]:
        """Keep the tiles that the very same job finished before, and start afresh otherwise."""
        folder = self.stores.folder
        path, text = folder / "job.json", json.dumps(identity)
        try:
            if not (path.is_file() and path.read_text() == text):
                path.unlink(missing_ok=True)
                remove(folder)
                self.stores.create_maps([*RECOVERED, *map(channel_map, self.other_channels)])
                self.stores.create_evidence(len(self.calibrations))
                (folder / "receipts").mkdir()
                path.write_text(text)
            yield
        except BaseException:
            if not any(folder.glob("receipts/*.json")):
                remove(folder)
            raise
        path.unlink()

    def run(self, stages: Stages) -> tuple[list[str], dict[str, Any]]:
        """The names of the maps that were filled, and what was learned."""
        tiles = self.stores.tiles
        tasks = [partial(self.recover, tile) for tile in tiles if not self._receipt(tile).exists()]
        resumed = len(tiles) - len(tasks)
        stage = f"Going on from {resumed} of {len(tiles)} tiles" if resumed else "Recovering tiles"
        stages.part(resumed / len(tiles), 1).run(stage, tasks)
        receipts = list(filter(None, (json.loads(self._receipt(t).read_text()) for t in tiles)))
        self.stores.finish_evidence(receipts[0]["evidence"])
        notes = (note for receipt in receipts for note in receipt["notes"])
        return receipts[0]["maps"], {
            "noise_level": self.calibrations[None].noise_level,
            "automatic": receipts[0]["automatic"],
            "other_channels": self.other_channels,
            "converged": all(receipt["converged"] for receipt in receipts),
            "notes": list(dict.fromkeys([*self.scene.notes, *notes])),
            "tiles_resumed": resumed,
        }

    def recover(self, tile: Tile) -> None:
        """Write a tile's maps and evidence, and last its receipt."""
        shift = max(getattr(calibration, "margin", 0) for calibration in self.calibrations.values())
        wide, inner = self.stores.widened(tile, OVERLAP + ALIGNMENT * -(-shift // ALIGNMENT))
        images = self.scene.window(*wide)
        others = {name: self.scene.window(*wide, name) for name in self.other_channels}
        blank = [not np.isfinite(values).any() for values in (images, *others.values())]
        if all(blank):
            self._write_receipt(tile, {})
            return
        data, method = self.scene.declared(images, others), find_method(self.settings.method)
        check_memory(data, self.settings, self.uncertainty)
        steps = every_channel(data, method, self.settings, self.calibrations)
        result = finish(on_one_blas_thread(steps))
        maps = {name: getattr(result, name) for name in RECOVERED}
        if self.uncertainty:
            bars = error_bars_of(data, method, result)
            unknown = np.full(images.shape, np.nan)
            maps["uncertainty"] = unknown if blank[0] else finish(bars.compute())
        maps |= {channel_map(name): values for name, values in result.other_channels.items()}
        maps = {name: values for name, values in maps.items() if values is not None}
        assert result.evidence
        # A channel with no data in this tile was solved as a blank, which is no evidence.
        result.evidence.course[blank] = result.evidence.values[blank] = np.nan
        arrays, about = result.evidence.parts()
        self.stores.write_maps(maps, tile, inner)
        self.stores.write_evidence(arrays, tile, inner)
        learned = {"notes": result.notes, "automatic": dict(result.automatic), "evidence": about}
        self._write_receipt(tile, {"maps": list(maps), "converged": result.converged, **learned})

    def _receipt(self, tile: Tile) -> Path:
        """It holds what the whole scene needs to know of a tile: nothing, if that has no data."""
        return self.stores.folder / "receipts" / f"{tile[0].start}_{tile[1].start}.json"

    def _write_receipt(self, tile: Tile, about: dict[str, Any]) -> None:
        with writing(self._receipt(tile), overwrite=True) as partial:
            partial.write_text(json.dumps(about))
