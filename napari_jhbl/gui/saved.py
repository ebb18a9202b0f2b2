"""The output folder of a run as layers. Tiled maps are read only as they are viewed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.gui.layers import LayerData
from napari_jhbl.gui.looks import LOOKS, map_layer
from napari_jhbl.gui.placement import Place
from napari_jhbl.gui.runs import Run, first_maps, merged_notes, merged_tables, summary
from napari_jhbl.reading.output_folder import Saved, load_results


@dataclass(frozen=True, eq=False, kw_only=True)
class Reopened(Run):
    slices: Sequence[Saved]

    def maps(self) -> list[str]:
        names = set.intersection(*(set(saved.maps) for saved in self.slices))
        names |= {"outline"} if "change_mask" in names and self.frames > 1 else set()
        return [name for name in LOOKS if name in names]

    def levels(self, name: str) -> list[Any]:
        pyramids = (saved.maps[name] for saved in self.slices)
        signals = len(self.slices[0].record["shape"]) == 2
        return [self.place.stack(level, signals) for level in zip(*pyramids, strict=True)]


def saved_layers(path: Path, number: int) -> list[LayerData]:
    """All the maps in the output folder of a run, of which the usual ones show. Else empty."""
    slices = load_results(path)
    if not slices:
        return []
    run = _reopened(slices, number)
    shown = first_maps(run)
    names = sorted(run.maps(), key=lambda name: (LOOKS[name].tier, name in shown))
    layers = {name: map_layer(run, name) for name in names}
    return [
        (x, look | {"visible": name in shown}, kind) for name, (x, look, kind) in layers.items()
    ]


def _reopened(slices: Sequence[Saved], number: int) -> Reopened:
    first, numbers = slices[0], range(len(slices))
    shape = tuple(first.record["shape"])
    tables = [saved.table for saved in slices]
    compared = np.prod([shape[0] - 1, *shape[1:]])
    changed = [table["pixels"].sum() / compared for table in tables if table and compared]
    noise_levels = [saved.record.get("noise_level", np.nan) for saved in slices]
    return Reopened(
        number=number,
        name=first.name,
        place=Place.of_data(shape, first.geometry, len(slices)),
        geometry=first.geometry,
        frames=shape[0],
        settings=first.settings,
        summary=summary(changed, noise_levels, sum(x.record.get("seconds", 0) for x in slices)),
        notes=merged_notes([saved.notes for saved in slices], numbers),
        regions=merged_tables(tables, numbers),
        automatic=first.record.get("automatic", {}),
        slices=slices,
    )
