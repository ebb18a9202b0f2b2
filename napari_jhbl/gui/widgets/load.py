"""The Load widget: a file, a folder or a sample, with what was found and assumed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, LineEdit, PushButton
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.loading import Loaded, load_input, load_output
from napari_jhbl.gui.state.layer_info import next_number
from napari_jhbl.gui.widgets.controls import choice, row
from napari_jhbl.gui.widgets.form import Form
from napari_jhbl.gui.widgets.plot_dock import plot_only_signals
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.opening import SAMPLE_PREFIX
from napari_jhbl.samples import SAMPLES

SEPARATOR = " | "  # between several files
PATH_HELP = "A file, a folder, or files with | between."
HINT = "Open a sample, your own images or k-space, or the folder of an earlier result."
NEXT = "Next: Recover. To test on known images, Simulate first."
OF_THE_USER = {"size_limit_gb"}  # the other options belong to one file


class LoadWidget(TaskWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer, "Load", "Read the file again, with any corrections.", HINT)
        samples = {"": "Choose a sample …"} | {name: s.label for name, s in SAMPLES.items()}
        self.sample = choice(samples, "Sample", "Real MRI and SAR images, and the 1-D example.")
        self.path = LineEdit(label="File", tooltip=PATH_HELP)
        files = PushButton(text="Files …", tooltip="Choose a file, or one for each frame.")
        folder = PushButton(text="Folder …", tooltip="Choose a folder of frames, or of results.")
        browse = row(files, folder)
        browse.label = " "
        self.all_slices = CheckBox(text="All slices", tooltip="Load a volume, with a slice slider.")
        self.form = Form(
            Reading,
            first=[self.sample, self.path, browse, self.all_slices],
            folded=Reading.declarations(),
            fold_title="Correct what was assumed",
        )
        self.form.show_row(self.all_slices, False)
        self.assemble(self.form)
        self._last: tuple[str, list[Layer]] = ("", [])
        self.sample.changed.connect(lambda name: self.open([SAMPLE_PREFIX + name] if name else []))
        self.path.native.textEdited.connect(lambda _: self._forget_corrections())
        self.path.changed.connect(lambda text: setattr(self.path, "tooltip", text or PATH_HELP))
        self.path.native.returnPressed.connect(self.start)
        self.all_slices.changed.connect(self._load_again)
        files.clicked.connect(lambda: self.open(QFileDialog.getOpenFileNames(self.native)[0]))
        folder.clicked.connect(lambda: self.open([QFileDialog.getExistingDirectory(self.native)]))

    def open(self, paths: Sequence[str | Path]) -> None:
        """Load another input. The last one's corrections do not apply to it."""
        if text := SEPARATOR.join(map(str, paths)):
            self.path.value = text
            self._forget_corrections()
            with self.all_slices.changed.blocked():
                self.all_slices.value = text.startswith(SAMPLE_PREFIX)  # they are all small
            self._load_again()

    def task(self) -> Task:
        text, reading = self.path.value.strip(), self.form.values()
        if self.all_slices.value and reading.slice is None:
            reading = self.form.values(slice="all")
        if not text:
            raise InputError("Choose a sample, a file or a folder first.")
        paths = [Path(part.strip('"')).expanduser() for part in text.split(SEPARATOR)]
        number = next_number(self.viewer.layers)
        self.form.show_automatic({})
        with self.sample.changed.blocked():
            name = text.removeprefix(SAMPLE_PREFIX)
            self.sample.value = name if name != text and name in SAMPLES else ""

        def steps() -> Steps[Loaded]:
            if saved := (yield from load_output(paths[0], number, reading.slice)):
                return saved
            loaded = yield from load_input(paths, reading)
            loaded.account.append(f"\n{NEXT}")
            return loaded

        return Task(steps, lambda loaded: self._show(text, loaded))

    def fail(self, error: Any) -> None:
        super().fail(error)
        if isinstance(error, ChoiceNeeded):
            self.form.fold.expand(animate=False)
            self.form.controls["variable"].native.setFocus()

    def _show(self, text: str, loaded: Loaded) -> str:
        if text == self._last[0]:
            layer_list.remove(self.viewer, self._last[1])  # a correction replaces what it corrects
        self._last = text, layer_list.start_clean(self.viewer, loaded.layers)
        if loaded.run:
            layer_list.show_main_event(self.viewer, loaded.run)
        plot_only_signals(self.viewer)
        self.all_slices.text = f"All {loaded.slices} slices"
        self.form.show_row(self.all_slices, loaded.slices > 1)
        self.form.show_automatic(loaded.automatic)
        return "\n".join(loaded.account)

    def _forget_corrections(self) -> None:
        self.form.reset(set(self.form.controls) - OF_THE_USER)

    def _load_again(self) -> None:
        self.cancel()
        self.start()
