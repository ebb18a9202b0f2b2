"""Results between a script and a viewer."""

from typing import Any

import napari

from napari_jhbl.gui.canvas import layer_list
from napari_jhbl.gui.canvas.loading import run_layers
from napari_jhbl.gui.launch import new_viewer, panel_of
from napari_jhbl.gui.state.layer_info import info_of, next_number, on_top, runs_in
from napari_jhbl.gui.state.runs import Recovered
from napari_jhbl.gui.state.saved_runs import reopened
from napari_jhbl.gui.widgets.plot_dock import plot_only_signals
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.result import Result


def show(result: Result, viewer: Any = None) -> napari.Viewer:
    """In this viewer, or else the current one, or else a new one."""
    viewer = viewer or napari.current_viewer() or new_viewer()
    panel, number = panel_of(viewer), next_number(viewer.layers)
    panel.recover.method.reset_choices()  # the script may have brought its own
    panel.compare.list_methods()
    saved = getattr(result, "saved", None)
    if result.evidence is None and saved:
        run = reopened(saved, None, [], number)
    else:
        name = saved.name if saved else "result"
        run = Recovered.of(result, result.input, number=number, name=name)
    layer_list.start_clean(viewer, run_layers(run))
    layer_list.show_main_event(viewer, run)
    plot_only_signals(viewer)
    panel.show_tab(panel.recover)
    return viewer


def current_result(viewer: Any = None) -> Result:
    """That of the selected layer, or else of the images that show, or else the newest."""
    if (viewer := viewer or napari.current_viewer()) is None:
        raise InputError("No napari viewer is open.")
    infos = filter(None, map(info_of, (viewer.layers.selection.active, on_top(viewer))))
    runs = [*(run for info in infos for run in info.runs), *runs_in(viewer.layers)]
    if not runs:
        raise InputError("The viewer holds no result yet. Press Recover first.")
    run: Any = runs[0]
    return run.result if isinstance(run, Recovered) else run.saved.result()
