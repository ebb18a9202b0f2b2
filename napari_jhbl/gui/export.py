"""The Export widget: chosen layers as PNG frames, float TIFF, GIF or a contact sheet."""

from pathlib import Path
from typing import Any

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, Container, FileEdit, Select
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from napari_jhbl.gui.form import choice
from napari_jhbl.gui.pictures import picture_from
from napari_jhbl.gui.task import Task, TaskWidget, follow_layers, text_label
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.export import KINDS, export


class ExportWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Export", "Write the chosen layers into the folder.")
        self.layers = Select(choices=self._choices, tooltip="Hold Ctrl or Shift to choose several.")
        self.layers.native.setMaximumHeight(220)
        self.kind = choice(KINDS, "Format", "PNG, GIF and the sheet use each layer's own contrast.")
        self.folder = FileEdit(
            value=Path("jhbl-output").absolute(),
            mode=FileDialogMode.EXISTING_DIRECTORY,
            label="Folder",
            tooltip="Where to write.",
        )
        self.folder.choose_btn.text = "Choose …"
        self.folder.line_edit.min_width = 60
        self.overwrite = CheckBox(text="Overwrite", tooltip="Replace files of the same names.")
        options = Container(widgets=[self.kind, self.folder])
        options.margins = (0, 0, 0, 0)
        hint = text_label("Choose layers. With none chosen, the visible ones are exported.")
        self.assemble(hint, self.layers, options, self.overwrite)
        follow_layers(self.viewer, self.native, lambda _: self.layers.reset_choices())

    def task(self) -> Task:
        chosen = self.layers.value or [layer for _, layer in self._choices() if layer.visible]
        states = [layer.as_layer_data_tuple()[:2] for layer in chosen]
        folder, kind, overwrite = (
            Path(str(self.folder.value)),
            self.kind.value,
            self.overwrite.value,
        )

        def steps() -> Steps[list[Path]]:
            yield Progress("Exporting", 0)
            pictures = [picture_from(*state) for state in states]
            return (yield from export(pictures, folder.expanduser(), kind, overwrite))

        return Task(
            steps, lambda paths: f"Wrote {len(paths)} file{'s' * (len(paths) > 1)} into {folder}"
        )

    def _choices(self, *_: Any) -> list[tuple[str, Layer]]:
        layers = reversed(self.viewer.layers)
        return [(layer.name, layer) for layer in layers if isinstance(layer, Image | Labels)]
