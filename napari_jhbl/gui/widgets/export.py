"""The Export widget: a run as the folder of `jhbl run`, or layers as pictures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, FileEdit, Select
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from napari_jhbl.gui.canvas.layer_pictures import picture_from, plain_names
from napari_jhbl.gui.canvas.movie import MOVIES, Film, Filming
from napari_jhbl.gui.state.runs import Recovered
from napari_jhbl.gui.widgets.choices import RunChoice
from napari_jhbl.gui.widgets.controls import choice, follow_layers
from napari_jhbl.gui.widgets.form import Form
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.wording import count
from napari_jhbl.saving.export import KINDS, export
from napari_jhbl.saving.formats import FORMATS
from napari_jhbl.saving.names import safe_names

HINT = "Save a result as a folder that Load opens again, or what shows as a movie or pictures."
FOLDER = {"folder": "Result folder: maps, events, run.json"}
PICTURES = {kind: label for kind, label in KINDS.items() if kind not in MOVIES}
HOME = "jhbl-output"


class ExportWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Export", "Write into the folder.", HINT)
        tooltip = "The folder is that of `jhbl run`. Pictures use each layer's own contrast."
        self.kind = choice(FOLDER | MOVIES | PICTURES, "Format", tooltip)
        self.formats = {
            name: CheckBox(text=f"Also as {kind.label}", tooltip=kind.help)
            for name, kind in FORMATS.items()
        }
        self.run = RunChoice(self.viewer, "The newest is first.", Recovered)
        self.layers = Select(
            choices=self._choices,
            label="Layers",
            tooltip="With none chosen, the visible ones. Hold Ctrl or Shift to choose several.",
        )
        self.layers.native.setMaximumHeight(200)
        self.folder = FileEdit(
            mode=FileDialogMode.EXISTING_DIRECTORY, label="Folder", tooltip="Where to write."
        )
        self.folder.choose_btn.text = "Choose …"
        self.folder.line_edit.min_width = 60
        self.uncertainty = CheckBox(
            text="With the uncertainty", tooltip="It takes as long as several runs."
        )
        self.overwrite = CheckBox(text="Overwrite", tooltip="Replace what has the same name.")
        rows = [self.kind, self.run, self.layers, self.folder, self.overwrite, self.uncertainty]
        self.form = Form(Filming, first=[*rows, *self.formats.values()])
        self.assemble(self.form)
        self._suggested: Any = self.folder.value
        follow_layers(self.viewer, self.native, self._list_layers)
        self.kind.changed.connect(self._show_what_applies)
        self.run.changed.connect(self._show_what_applies)
        self._show_what_applies()

    def task(self) -> Task:
        folder, overwrite = Path(str(self.folder.value)).expanduser(), self.overwrite.value
        if self.kind.value in MOVIES:
            return self._movie(folder, overwrite)
        if self.kind.value in PICTURES:
            return self._pictures(folder, overwrite)
        run = self.run.run
        if not isinstance(run, Recovered):
            raise InputError("Choose a result to export: Recover makes one.")
        uncertain = self.uncertainty.value and "uncertainty" in run.maps()
        formats = [name for name, box in self.formats.items() if box.value]

        def steps() -> Steps[None]:
            if uncertain:
                yield from within(run.prepare("uncertainty"), 0, 0.8)
            yield from within(run.save(folder, overwrite, formats), 0.8 * uncertain, 1)

        return Task(steps, lambda _: f"Wrote {folder.absolute()}\n\nLoad opens it again.")

    def _movie(self, folder: Path, overwrite: bool) -> Task:
        film = Film(self.viewer, self.form.values())
        steps = partial(film.save, folder / f"movie.{self.kind.value}", overwrite)
        return Task(steps, lambda path: f"Wrote {path.absolute()}", clean_up=film.restore)

    def _pictures(self, folder: Path, overwrite: bool) -> Task:
        chosen: Sequence[Any] = self.layers.value or [x for _, x in self._choices() if x.visible]
        kind, point = self.kind.value, self.viewer.dims.point
        parts = []
        for layer, name in zip(chosen, plain_names(chosen), strict=True):
            values, attributes, _ = layer.as_layer_data_tuple()
            parts.append((values, attributes | {"name": name}, layer.world_to_data(point)))

        def steps() -> Steps[list[Path]]:
            yield Progress("Exporting", 0)
            return (yield from export([picture_from(*x) for x in parts], folder, kind, overwrite))

        return Task(
            steps, lambda paths: f"Wrote {count(len(paths), 'file')} into {folder.absolute()}"
        )

    def _show_what_applies(self) -> None:
        run, whole = self.run.run, self.kind.value in FOLDER
        of_a_movie = ["width", "speed", *["through"] * (self.viewer.dims.ndim > 3)]
        self.form.show_only(of_a_movie if self.kind.value in MOVIES else ())
        for control in (self.run, *self.formats.values()):
            self.form.show_row(control, whole)
        self.form.show_row(self.layers, self.kind.value in PICTURES)
        self.form.show_row(self.uncertainty, bool(whole and run and "uncertainty" in run.maps()))
        if self.folder.value == self._suggested:
            name = f"{run.name}-{run.number}" if run else "result"
            self.folder.value = Path(HOME, *safe_names([name + "-pictures" * (not whole)]))
            self._suggested = self.folder.value

    def _list_layers(self, _: object) -> None:
        """From the top down, as in napari's list. magicgui would put new ones last."""
        self.layers.native.clear()
        self.layers.reset_choices()
        self._show_what_applies()

    def _choices(self, *_: Any) -> list[tuple[str, Layer]]:
        layers = reversed(self.viewer.layers)
        return [(layer.name, layer) for layer in layers if isinstance(layer, Image | Labels)]
