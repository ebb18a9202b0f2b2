"""A file, a folder or a sample as layers: an input, or the results in an output folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from napari_jhbl.gui.canvas.input_layers import input_layers
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.maps import style_of
from napari_jhbl.gui.state.runs import Run, first_maps
from napari_jhbl.gui.state.saved_runs import reopened
from napari_jhbl.gui.state.source import Origin
from napari_jhbl.model.data import Data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.opening import absolute, open_in_steps
from napari_jhbl.reading.output_folder import Saved, load_results
from napari_jhbl.saving.digests import fingerprint
from napari_jhbl.saving.picture import FIRST_MAPS


@dataclass(frozen=True)
class Loaded:
    layers: list[LayerData]
    account: list[str]
    slices: int = 1  # in the file
    automatic: Mapping[str, object] = field(default_factory=dict)
    run: Run | None = None  # of an output folder


def load_input(paths: Sequence[Path], reading: Reading) -> Steps[Loaded]:
    opened = yield from within(open_in_steps(paths, reading), 0, 0.9)
    yield Progress("Showing", 0.9)
    origin = Origin(tuple(str(absolute(path)) for path in paths), reading, fingerprint(opened.data))
    layers = input_layers(opened.data, opened.name, origin=origin)
    return Loaded(layers, [x.strip() for x in opened.account()], opened.slices, opened.automatic)


def load_output(path: Path, number: int, slice_: object = None) -> Steps[Loaded | None]:
    """The result in an output folder, with its input. None for any other path.

    Of a folder with one result for each slice, it is the chosen or else the middle one.
    """
    yield Progress("Reading", 0)
    if not (found := load_results(path)):
        return None
    saved = next((x for x in found if x.slice == slice_), found[len(found) // 2])
    data, remarks = yield from within(_input_of(saved), 0.2, 0.7)
    yield Progress("Showing", 0.7)
    run = reopened(saved, data, remarks, number)
    account = [f"The results in {path}. The Recover tab describes them.", *remarks]
    if len(found) > 1:
        account.append(
            f"It has a result for each of {len(found)} slices, and this is slice {saved.slice}. "
            "To see another, set Slice under 'Correct what was assumed'."
        )
    origin = Origin(saved.job.inputs, saved.job.reading, saved.record.get("input_sha256", ""))
    return Loaded(run_layers(run, FIRST_MAPS, origin), account, run=run)


def run_layers(run: Run, more: Sequence[str] = (), origin: Origin | None = None) -> list[LayerData]:
    """A run from elsewhere: its usual maps, above its input and `more`, which are hidden."""
    shown = first_maps(run)
    names = [name for name in run.maps() if name in (*shown, *more)]
    names.sort(key=lambda name: (style_of(name).tier, name in shown))
    given = input_layers(run.data, run.name, origin=origin) if run.data else []
    layers = [(x, False) for x in given] + [(map_layer(run, n), n in shown) for n in names]
    return [(values, look | {"visible": on}, kind) for (values, look, kind), on in layers]


def _input_of(saved: Saved) -> Steps[tuple[Data | None, list[str]]]:
    from napari_jhbl.jobs.reopened import opening_saved

    if saved.tiled:  # it was tiled because it would not fit in memory
        return None, []
    try:
        return (yield from opening_saved(saved)).data, []
    except InputError as error:
        return None, [warning(f"The input cannot be shown. {error}")]
