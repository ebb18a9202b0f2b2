"""Prepares the reruns that error bars come from. They run only if the user asks."""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from napari_jhbl.model.data import Data
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.result import ErrorBars, Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline.stages import one_channel, pose_plane
from napari_jhbl.runtime.blas import on_one_blas_thread
from napari_jhbl.runtime.memory import error_bar_bytes, require_memory
from napari_jhbl.solvers import Method

DECISIVE = ("noise", "image_type")  # what reruns on worse data must not decide anew


def error_bars_of(data: Data, method: Method, result: Result) -> ErrorBars:
    """`data` are those that were solved, with their motion taken out."""
    if not method.error_bars:
        return ErrorBars()
    decided = result.settings.model_copy(update={name: result.automatic[name] for name in DECISIVE})
    images = copy(result.reconstruction)  # the user may change theirs in place
    first = replace(result, reconstruction=images, settings=decided, evidence=None)
    return ErrorBars(partial(_rerun, data, method, first))


def _rerun(data: Data, method: Method, first: Result) -> Steps[tuple[np.ndarray, np.ndarray]]:
    from napari_jhbl.uncertainty import Rerun

    def again(worse: Data, settings: Settings) -> Steps[Result]:
        return one_channel(worse, method, settings)

    require_memory(error_bar_bytes(data), "Finding the error bars", "Take fewer frames or a crop.")
    return on_one_blas_thread(Rerun(data, first, pose_plane, again).error_bars())
