"""The Load widget: a file, a folder or a sample, with what was found and assumed."""

from collections.abc import Sequence
from pathlib import Path

from magicgui.widgets import LineEdit, PushButton
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from napari_jhbl.gui import stage
from napari_jhbl.gui.form import Form, choice
from napari_jhbl.gui.layers import LayerData, input_layers
from napari_jhbl.gui.task import Task, TaskWidget, row
from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.opening import SAMPLE_PREFIX, open_source
from napari_jhbl.samples import SAMPLES

SEPARATOR = " | "  # between several files


class LoadWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Load", "Add the sequence to the viewer, with any corrections.")
        samples = {"": "Choose a sample …"} | {name: s.label for name, s in SAMPLES.items()}
        self.sample = choice(samples, "Sample", "Real MRI and SAR images, and the 1-D example.")
        self.path = LineEdit(
            label="File", tooltip="A file, a folder, or files with | between them."
        )
        files = PushButton(text="Files …", tooltip="Choose a file, or one for each frame.")
        folder = PushButton(text="Folder …", tooltip="Choose a folder of frames, or of results.")
        browse = row(files, folder)
        browse.label = " "
        first = [self.sample, self.path, browse]
        self.form = Form(Reading, first=first, fold_title="Correct what was assumed", fold_all=True)
        self.assemble(self.form)
        self._last: tuple[str, list[Layer]] = ("", [])
        self.sample.changed.connect(lambda name: self.open([SAMPLE_PREFIX + name] if name else []))
        self.path.native.returnPressed.connect(self.start)
        files.clicked.connect(lambda: self.open(QFileDialog.getOpenFileNames(self.native)[0]))
        folder.clicked.connect(lambda: self.open([QFileDialog.getExistingDirectory(self.native)]))

    def open(self, paths: Sequence[str | Path]) -> None:
        """Load another input. The last one's corrections do not apply to it."""
        if text := SEPARATOR.join(map(str, paths)):
            self.cancel()
            self.path.value = text
            self.form.reset()
            self.start()

    def task(self) -> Task:
        text, reading = self.path.value.strip(), self.form.values()
        if not text:
            raise InputError("Choose a sample, a file or a folder first.")
        paths = [Path(part.strip('"')).expanduser() for part in text.split(SEPARATOR)]
        with self.sample.changed.blocked():
            name = text.removeprefix(SAMPLE_PREFIX)
            self.sample.value = name if name != text and name in SAMPLES else ""

        def steps() -> Steps[tuple[list[LayerData], list[str]]]:
            from napari_jhbl.gui.saved import saved_layers

            yield Progress("Reading", 0.1)
            if saved := saved_layers(paths[0]):
                return saved, [f"The results in {paths[0]}."]
            opened = open_source(paths, reading)
            yield Progress("Making layers", 0.7)
            return input_layers(opened.data, opened.name), opened.account()

        def show(loaded: tuple[list[LayerData], list[str]]) -> str:
            if text == self._last[0]:
                stage.remove(self.viewer, self._last[1])  # a correction replaces what it corrects
            self._last = text, stage.present(self.viewer, loaded[0])
            stage.fit_view(self.viewer, self._last[1][-1])
            return "\n".join(line.strip() for line in loaded[1])

        return Task(steps, show)

    def fail(self, error: Exception) -> None:
        super().fail(error)
        if isinstance(error, ChoiceNeeded):
            self.form.fold.expand(animate=False)
            self.form.controls["variable"].native.setFocus()
