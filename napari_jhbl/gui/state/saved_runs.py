"""The output folder of a run as layers. Tiled maps are read only as they are viewed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_jhbl.gui.state.maps import MAP_STYLES
from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.runs import Run, merged_notes, merged_tables, summary
from napari_jhbl.reading.output_folder import Saved


@dataclass(frozen=True, eq=False, kw_only=True)
class Reopened(Run):
    slices: Sequence[Saved]

    def maps(self) -> list[str]:
        names = set.intersection(*(set(saved.maps) for saved in self.slices))
        names |= {"outline"} if "change_mask" in names and self.frames > 1 else set()
        return [name for name in MAP_STYLES if name in names]

    def levels(self, name: str) -> list[Any]:
        pyramids = (saved.maps[name] for saved in self.slices)
        signals = len(self.slices[0].record["shape"]) == 2
        return [self.place.stack(level, signals) for level in zip(*pyramids, strict=True)]


def reopened(slices: Sequence[Saved], number: int) -> Reopened:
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
