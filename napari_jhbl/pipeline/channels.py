"""Recovers each polarisation of a scene on its own, and joins their evidence of change."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.problem import Calibration
from napari_jhbl.model.data import Data, ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import Steps, relay, within
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline.stages import one_channel
from napari_jhbl.solvers import Method

SHARED = ("noise", "sar_values")  # the first channel decides them for all


def every_channel(
    data: Data,
    method: Method,
    settings: Settings,
    calibrations: Mapping[str | None, Calibration | None],
) -> Steps[Result]:
    """`calibrations` are by the channel's name, and the first channel's is None."""
    channels = _others(data, calibrations)
    share = 1 / (1 + len(channels))
    first = yield from within(one_channel(data, method, settings, calibrations[None]), 0, share)
    if not channels:
        return first
    decided = {name: value for name, value in first.automatic.items() if name in SHARED}
    settings, evidence, images, notes = settings.model_copy(update=decided), [], {}, []
    for done, (name, channel) in enumerate(channels.items(), 1):
        steps = one_channel(channel, method, settings, calibrations.get(name))
        steps = relay(steps, lambda progress: replace(progress, step=None, preview=None))
        try:
            other = yield from within(steps, done * share, (done + 1) * share)
        except InputError as error:
            raise InputError(f"{name}: {error} Set channel to take one alone.") from error
        evidence.append(other.evidence)
        if other.reconstruction is not None:
            images[name] = other.reconstruction
        notes += [f"{x} ({name})" for x in other.notes if is_warning(x) and x not in first.notes]
        del other
    return replace(
        first,
        evidence=Evidence.of_channels([part for part in (first.evidence, *evidence) if part]),
        other_channels=images,
        notes=(*first.notes, *notes),
    )


def _others(
    data: Data, calibrations: Mapping[str | None, Calibration | None]
) -> dict[str, ImageSequence]:
    """An empty channel is left out, unless it is empty only in this tile."""
    if not isinstance(data, ImageSequence):
        return {}
    return {
        name: ImageSequence(images, geometry=replace(data.geometry, channel=name))
        for name, images in data.other_channels.items()
        if name in calibrations or np.isfinite(images).any()
    }
