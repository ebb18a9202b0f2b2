"""The run in an output folder. Tiled maps are read only as they are viewed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_jhbl.gui.state.placement import Place
from napari_jhbl.gui.state.runs import Recovered, Run, summary
from napari_jhbl.model.data import Data
from napari_jhbl.reading.output_folder import Saved

TILED = "This scene was run in tiles. `jhbl redraw` marks it at another sensitivity or baseline."


@dataclass(frozen=True, eq=False, kw_only=True)
class MapsOnly(Run):
    """Of a folder that the viewer cannot redraw: a tiled one, or an earlier release's."""

    saved: Saved

    def _own_maps(self) -> set[str]:
        return set(self.saved.maps)

    def _own_pyramid(self, name: str) -> list[Any]:
        return self.saved.maps[name]


def reopened(saved: Saved, data: Data | None, remarks: list[str], number: int) -> Run:
    name = saved.name + f" slice {saved.slice}" * (saved.slice is not None)
    if saved.whole and not saved.tiled:
        return Recovered.of(saved.result(), data, remarks, number=number, name=name)
    record, shape = saved.record, saved.shape
    return MapsOnly(
        number=number,
        name=name,
        place=Place.of_data(shape, saved.geometry),
        geometry=saved.geometry,
        shape=shape,
        settings=saved.settings,
        summary=summary([], record.get("noise_level", np.nan)),
        seconds=record.get("seconds", 0),
        notes=[*remarks, *saved.notes, *[TILED] * saved.whole],
        events=saved.events or saved.table,
        data=data,
        automatic=record.get("automatic", {}),
        saved=saved,
    )
