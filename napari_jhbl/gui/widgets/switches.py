"""The buttons that show a run's maps. A map becomes a layer when it is first switched on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from napari.components import ViewerModel
from qtpy.QtWidgets import QHBoxLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.camera import fit_view, is_fitted
from napari_jhbl.gui.canvas.layer_maker import LayerData
from napari_jhbl.gui.canvas.map_layers import map_layer
from napari_jhbl.gui.state.input_layer import input_of
from napari_jhbl.gui.state.layer_info import (
    KEY,
    info_of,
    layers_of,
    on_top,
    role_of,
    runs_in,
    sibling,
)
from napari_jhbl.gui.state.maps import MAP_STYLES, Tier, style_of
from napari_jhbl.gui.state.runs import Run
from napari_jhbl.gui.widgets.controls import CHOSEN, follow
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.model.progress import Steps

FLIP_KEY = "J"  # napari uses most other letters in one kind of layer or another
ROWS = (
    {"input": "Input", "reconstruction": "Reconstruction", "uncertainty": "Uncertainty"},
    {"outline": "Change", "lasting_change": "Lasting", "first_change": "When", "edges": "Edges"},
)
STYLE = f"QPushButton:checked {{ {CHOSEN} }} QPushButton::menu-indicator {{ image: none }}"


class Switches(QWidget):
    def __init__(self, viewer: ViewerModel, launch: Callable[[Callable[[], Task]], None]) -> None:
        super().__init__()
        self._viewer, self._launch = viewer, launch
        self._run: Run | None = None
        self.more, self._menu = QPushButton("More …"), QMenu(self)
        self.more.setToolTip("The other maps of this run.")
        self.more.setMenu(self._menu)
        self._menu.setToolTipsVisible(True)
        self.controls: dict[str, Any] = {}
        self._lay_out()
        follow(self, [viewer.layers.events], self._layers_changed)

    def set_run(self, run: Run | None) -> None:
        self._run = run
        for name in [*MAP_STYLES, *(run.maps() if run else ())]:
            if name not in self.controls:
                self._add(name, self._menu.addAction(style_of(name).label))
        self._refresh()

    def switch(self, name: str, on: bool = True) -> None:
        if (run := self._run) is None:
            return
        if (layer := self.layer(name)) is None:
            self._launch(partial(self._adding, run, name))
        elif on:
            self._show(run, name, layer)
        else:
            layer.visible = False
        self._refresh()

    def flip(self) -> None:
        """Between the input and the reconstruction."""
        if self._run and {"input", "reconstruction"} <= set(self._run.maps()):
            self.switch("input" if self.is_on("reconstruction") else "reconstruction")

    def layer(self, name: str) -> Any:
        """The layer that shows this map of the run, or None."""
        if self._run is None:
            return None
        own = layers_of(self._viewer, self._run).get(name)
        return _input_layer(self._viewer, self._run) if own is None and name == "input" else own

    def _adding(self, run: Run, name: str) -> Task:
        def steps() -> Steps[LayerData]:
            yield from run.prepare(name)
            return map_layer(run, name)

        def show(made: LayerData) -> None:
            latest = next((r for r in runs_in(self._viewer.layers) if r.id == run.id), run)
            metadata = made[1]["metadata"]  # the run's mask may have been redrawn meanwhile
            metadata[KEY] = replace(metadata[KEY], runs=(latest,))
            values, look, kind = made
            hidden = layer_list.add(self._viewer, [(values, look | {"visible": False}, kind)])
            self._show(latest, name, *hidden)

        return Task(steps, show)

    def _show(self, run: Run, name: str, layer: Any) -> None:
        """Hide what would cover it or be covered by it."""
        viewer, own = self._viewer, layers_of(self._viewer, run)
        spared = [x for n, x in own.items() if style_of(n).tier != style_of(name).tier]
        around = run.source is not None and run.source.cropped
        if around or style_of(name).tier != Tier.IMAGES:
            spared.append(_input_layer(viewer, run))
        was_here = any(x.visible for x in (*own.values(), self.layer("input")) if x)
        refit = not was_here or is_fitted(viewer)
        layer_list.show_only(viewer, [layer], spared)
        for above in sorted(own, key=lambda other: style_of(other).tier):
            lies_below = viewer.layers.index(own[above]) < viewer.layers.index(layer)
            if lies_below and style_of(above).tier > style_of(name).tier:
                viewer.layers.move(viewer.layers.index(own[above]), len(viewer.layers))
        viewer.layers.selection.active = on_top(viewer) or layer
        if refit:
            fit_view(viewer)

    def is_on(self, name: str) -> bool:
        layer = self.layer(name)
        return layer is not None and layer.visible

    def _refresh(self) -> None:
        offered = self._run.maps() if self._run else []
        own = layers_of(self._viewer, self._run) if self._run else {}
        on = {name for name, layer in own.items() if layer.visible}
        if not any(style_of(name).tier == Tier.IMAGES for name in on) and self.is_on("input"):
            on.add("input")
        for name, control in self.controls.items():
            control.setChecked(name in on)
            offer = control.setEnabled if isinstance(control, QPushButton) else control.setVisible
            offer(name in offered)

    def _layers_changed(self, event: Any) -> None:
        if event.type in ("visible", "inserted", "removed"):
            self._refresh()

    def _add(self, name: str, control: Any) -> Any:
        self.controls[name] = control
        control.setCheckable(True)
        flip = f" The key {FLIP_KEY} flips between the two." * (name in ("input", "reconstruction"))
        control.setToolTip(style_of(name).help + flip)
        pressed = control.clicked if isinstance(control, QPushButton) else control.triggered
        pressed.connect(partial(self.switch, name))
        return control

    def _lay_out(self) -> None:
        self.setStyleSheet(STYLE)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(3)
        for names in ROWS:
            rows.addLayout(line := QHBoxLayout())
            for name, text in names.items():
                line.addWidget(self._add(name, QPushButton(text)))
        line.addWidget(self.more)


def _input_layer(viewer: ViewerModel, run: Run) -> Any:
    """The layer that already shows what the run was given, if there is one."""
    layer = input_of(viewer, run)
    if role_of(layer) != "measurements":
        return layer
    unedited = (info := info_of(layer)) and info.data is run.data
    return sibling(viewer.layers, layer, "view") if unedited else None
