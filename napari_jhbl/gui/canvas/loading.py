"""A file, a folder or a sample as layers: an input, or the results in an output folder."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from napari_jhbl.gui.canvas.input_layers import input_layers
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.maps import MAP_STYLES
from napari_jhbl.gui.state.runs import first_maps
from napari_jhbl.gui.state.saved_runs import reopened
from napari_jhbl.gui.state.source import Origin
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.opening import Opened, absolute, open_slices, open_source
from napari_jhbl.reading.output_folder import load_results
from napari_jhbl.saving.record import fingerprint

ONE_SLICE = re.compile(r"Slice \d+ of ")


@dataclass(frozen=True)
class Loaded:
    layers: list[LayerData]
    account: list[str]
    slices: int = 1  # in the file
    automatic: Mapping[str, object] = field(default_factory=dict)


def load_input(paths: Sequence[Path], reading: Reading, all_slices: bool = False) -> Steps[Loaded]:
    yield Progress("Reading", 0.1)
    opened: list[Opened] = []
    for one in open_slices(paths, reading) if all_slices else [open_source(paths, reading)]:
        opened.append(one)
        yield Progress("Reading", len(opened) / one.slices if all_slices else 0.7)
    middle = opened[len(opened) // 2]
    for one in opened if len(opened) > 1 else ():
        whole = f"All {len(opened)} slices were read."
        one.data.notes = tuple(whole if ONE_SLICE.match(x) else x for x in one.data.notes)
    readings = {
        fingerprint(one.data): reading.model_copy(update={"slice": one.slice} if all_slices else {})
        for one in opened
    }
    origin = Origin(tuple(str(absolute(path)) for path in paths), readings)
    layers = input_layers([one.data for one in opened], middle.name, origin=origin)
    return Loaded(layers, [x.strip() for x in middle.account()], middle.slices, middle.automatic)


def saved_layers(path: Path, number: int) -> list[LayerData]:
    """All the maps in the output folder of a run, of which the usual ones show. Else empty."""
    slices = load_results(path)
    if not slices:
        return []
    run = reopened(slices, number)
    shown = first_maps(run)
    names = sorted(run.maps(), key=lambda name: (MAP_STYLES[name].tier, name in shown))
    layers = {name: map_layer(run, name) for name in names}
    return [
        (x, look | {"visible": name in shown}, kind) for name, (x, look, kind) in layers.items()
    ]
