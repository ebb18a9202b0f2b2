"""From data to a result: steady the frames, recover each channel, and draw the change maps.

What only some jobs need is imported where it is used, so that the others start sooner.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.calibration.problem import Calibration
from napari_jhbl.change.baseline import baseline_frames
from napari_jhbl.change.drawing import drawing, redraw
from napari_jhbl.change.whole import of_whole
from napari_jhbl.model import progress
from napari_jhbl.model.data import Data, as_data, slice_closeness
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Steps, finish
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline.channels import every_channel
from napari_jhbl.pipeline.error_bars import error_bars_of
from napari_jhbl.runtime.blas import on_one_blas_thread
from napari_jhbl.runtime.memory import check_memory
from napari_jhbl.solvers import add_method, find_method

Area: TypeAlias = ArrayLike | Mapping[str, Any] | str | PathLike[str] | None
STEADIED, RECOVERED = 0.3, 0.95  # of the progress bar


def recover(
    data: Data | ArrayLike,
    method: str | Callable[[Any], ArrayLike] = "joint",
    *,
    within: Area = None,
    **settings: Any,
) -> Result:
    """Recover the edges, the change and the images of a sequence.

    Parameters
    ----------
    data : Measurements, ImageSequence or array
        An array is a fully sampled sequence with NaN for no-data: (frames, H, W),
        (frames, slices, H, W) for volumes, or (frames, n) for signals.
    method : str or function
        "joint" is ours. The paper's are "refined", "learned-beta", "fixed-beta" and "cf", and its
        baselines "sbl", "l1" and "tv". A function of your own takes the data and returns images.
    within : array, dict or path, optional
        A mask or GeoJSON, or a file with either. Outside it nothing is marked or counted.
    **settings
        Such as ``noise="speckle"``, ``smoothness=2`` or ``baseline=0``.
        `jhbl run --help` lists them all.

    Raises
    ------
    InputError
        If the data or a setting cannot be used, or the job would not fit in memory.

    Examples
    --------
    >>> data = simulate(sample("brain"), snr_db=2)
    >>> recover(data, method="refined").q.shape
    (128, 128)

    References
    ----------
    Xiao, Gelb and Song, "Sequential edge detection using joint hierarchical Bayesian learning".
    """
    if isinstance(within, str | PathLike):
        settings["within"], within = within, None
    chosen = Settings(method=add_method(method) if callable(method) else method, **settings)
    return finish(recovery(as_data(data), chosen, within=within))


def recovery(
    data: Data,
    settings: Settings,
    calibration: Calibration | None = None,
    *,
    other_calibrations: Mapping[str, Calibration] | None = None,
    within: Area = None,
) -> Steps[Result]:
    """`recover`, step by step. Previews are in the input's units.

    A tile brings the calibration of its scene, and one for each of the other channels.
    """
    calibrations: dict[str | None, Calibration | None] = {None: calibration}
    calibrations.update((other_calibrations or {}).items())
    return on_one_blas_thread(_recovery(data, settings, calibrations, within))


def redrawn(result: Result, settings: Settings, within: Area = None) -> Result:
    """The same recovery under other `MASK_SETTINGS`. `within` overrules the setting."""
    if within is None and settings.within and settings.within == result.settings.within:
        within = result.within  # its file may be gone
    return redraw(result, settings, _area(within, settings, result.q.shape, result.geometry))


def _recovery(
    given: Data,
    settings: Settings,
    calibrations: Mapping[str | None, Calibration | None],
    within: Area,
) -> Steps[Result]:
    started, geometry = time.perf_counter(), given.geometry
    # Whatever can be refused is refused before the work.
    method = find_method(settings.method)
    check_memory(given, settings)
    baseline_frames(settings.baseline, given.shape[0], geometry)
    area = _area(within, settings, given.shape[1:], geometry)

    steadied = STEADIED if settings.correct_motion else 0
    data = yield from progress.within(_steadied(given, settings), 0, steadied)
    recovering = every_channel(data, method, settings, calibrations)
    result = yield from progress.within(recovering, steadied, RECOVERED)
    assert result.evidence
    joining = of_whole(result.evidence, geometry, settings, slice_closeness(data))
    result = replace(
        result,
        input=given,
        evidence=(yield from progress.within(joining, RECOVERED, RECOVERED)),
        notes=(*data.notes[len(given.notes) :], *result.notes),
        error_bars=error_bars_of(data, method, result),
    )
    result = yield from progress.within(drawing(result, settings, area), RECOVERED, 1)
    return replace(result, seconds=time.perf_counter() - started)


def _steadied(data: Data, settings: Settings) -> Steps[Data]:
    if not settings.correct_motion:
        return data
    from napari_jhbl.registration.series import steadied

    return (yield from steadied(data))


def _area(
    within: Area, settings: Settings, space: tuple[int, ...], geometry: Geometry
) -> np.ndarray | None:
    if within is None and not settings.within:
        return None
    from napari_jhbl.regions import area_of_interest

    return area_of_interest(str(settings.within) if within is None else within, space, geometry)
