"""The controls that decide what is marked. They need no new recovery."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import PushButton
from qtpy.QtCore import QObject

from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.layer_info import layers_of
from napari_jhbl.gui.state.maps import follows_the_mask
from napari_jhbl.gui.state.runs import Recovered, Run
from napari_jhbl.gui.widgets.area_choice import AreaChoice
from napari_jhbl.gui.widgets.controls import delayed
from napari_jhbl.gui.widgets.form import Form
from napari_jhbl.gui.widgets.runner import Runner, Task
from napari_jhbl.gui.widgets.task import TaskWidget
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings

REDRAW_MS = 30
MAIN, LIMITS = ("sensitivity", "baseline"), ("smallest_change", "only")
Redrawn = Callable[[Run, dict[str, LayerData]], None]


class Marking(QObject):
    """They show one run's settings, and never another's. `main` and `limits` are two forms."""

    def __init__(self, host: TaskWidget, redrawn: Redrawn) -> None:
        super().__init__(host.native)
        self._host, self._redrawn = host, redrawn
        self._run: Recovered | None = None
        self._area_edits = self._area_edits_drawn = 0
        self._complaint = ""
        declared = Settings.declarations()
        self.main, self.limits = (
            Form(Settings, without={*declared} - {*x}) for x in (MAIN, LIMITS)
        )
        self.controls = self.main.controls | self.limits.controls
        tooltip = "Mark all that differs from the frame that shows."
        self.this_frame = PushButton(text="This frame", tooltip=tooltip)
        self.main.put_beside("baseline", self.this_frame)
        self.area = AreaChoice(host.viewer)
        self.limits.add_row(declared["within"].label, self.area)
        self._runner = Runner(host.native)
        self._runner.failed.connect(self._complain)
        self._soon = delayed(self, self._redraw, REDRAW_MS)
        self._connect()

    @property
    def busy(self) -> bool:
        return self._runner.busy

    def set_run(self, run: Run | None) -> None:
        shown, self._run = self._run, run if isinstance(run, Recovered) else None
        if self._run is None:
            return
        if shown is None or shown.id != self._run.id:
            self._runner.cancel()
            self._area_edits_drawn = self._area_edits
            self.main.set(self._run.settings)
            self.limits.set(self._run.settings)
            self.area.show_run(self._run)
        self.limits.show_automatic(self._run.automatic)
        self.limits.show_unit("smallest_change", self._run.unit)

    def catch_up(self) -> None:
        """With what was set while the run was being renewed."""
        self._runner.cancel()
        self._soon()

    def _connect(self) -> None:
        self.limits.on_change(self._soon)
        self.controls["sensitivity"].changed.connect(self._soon)
        baseline = self.controls["baseline"].native
        baseline.setPlaceholderText("None")
        baseline.setClearButtonEnabled(True)
        # Half a date is no date, so typing waits for Enter.
        baseline.editingFinished.connect(self._soon)
        baseline.textChanged.connect(
            lambda x: None if x and baseline.isModified() else self._soon()
        )
        self.this_frame.clicked.connect(self._take_this_frame)
        self.area.edited.connect(self._area_edited)

    def _take_this_frame(self) -> None:
        if run := self._run:
            frame = run.place.to_pixel(self._host.viewer.dims.point)[0]
            self.controls["baseline"].value = str(min(max(frame, 0), run.frames - 1))

    def _area_edited(self) -> None:
        self._area_edits += 1
        self._soon()

    def _complain(self, error: Any) -> None:
        self._host.fail(error)
        self._complaint = self._host.message.value

    def _redraw(self) -> None:
        """One at a time, so that a dragged slider shows steps on its way."""
        if (run := self._run) is None or self.busy:
            return
        try:
            chosen = run.settings.model_dump() | self.main.typed() | self.limits.typed()
            chosen["within"] = self.area.path
            settings = Settings(**chosen)
        except InputError as error:
            self._complain(error)
            return
        if self._host.message.value == self._complaint:
            self._host.say("")
        if settings != run.settings or self._area_edits != self._area_edits_drawn:
            self._runner.start(self._task(run, settings))

    def _task(self, run: Recovered, settings: Settings) -> Task:
        names = list(filter(follows_the_mask, layers_of(self._host.viewer, run)))
        edits, layer = self._area_edits, self.area.layer
        area = self.area.area(run) if edits != self._area_edits_drawn else lambda: run.result.within
        layer_id = layer.unique_id if layer else None

        def steps() -> Steps[tuple[Run, dict[str, LayerData]]]:
            new = yield from run.redrawn(settings, area(), layer_id)
            return new, {name: map_layer(new, name) for name in names}

        def show(made: tuple[Run, dict[str, LayerData]]) -> None:
            self._area_edits_drawn = edits
            self._redrawn(*made)

        return Task(steps, show)
