"""Refocuses radar echoes into speckled images that are free of side lobes, for any method to take.

The reflectivity tells where each echo came from, and despeckling all frames together tells the
reflectivity. The two take turns. docs/radar.md has the model.
"""

import math
from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.echoes.image_formation import Echo, echoes_of
from napari_jhbl.calibration.echoes.recognition import of_real_images
from napari_jhbl.calibration.problem import Calibration, Problem, SliceData
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Steps, finish, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.memory import require_memory
from napari_jhbl.sampling.aperture import has_ghosts
from napari_jhbl.sampling.transform import zero_filled
from napari_jhbl.solvers.reflectivity.despeckling import pose_amplitudes, pose_looks
from napari_jhbl.solvers.reflectivity.rounds import refocused

BYTES_PER_PIXEL = 200
GHOSTS = warning(
    "The samples are skipped so regularly that the scene folds onto itself, and everything appears "
    "at several places. With speckle, other frames cannot undo that."
)


def refocus(data: SliceData, settings: Settings, calibration: Calibration | None) -> Steps[Problem]:
    require_memory(BYTES_PER_PIXEL * math.prod(data.shape), "Refocusing these radar data")
    if isinstance(data, Measurements) and of_real_images(data):
        return (yield from _without_phase(data, settings))
    echoes = yield from within(echoes_of(data), 0, 0.1)
    if not any(echo.known.any() for echo in echoes):
        return _blank(data.shape, settings, calibration)
    amplitudes = yield from within(refocused(echoes), 0.1, 1)
    problem = yield from within(pose_looks(amplitudes, settings, calibration), 1, 1)
    return replace(problem, notes=(*_notes(data, echoes, settings), *problem.notes))


def _without_phase(data: Measurements, settings: Settings) -> Steps[Problem]:
    problem = yield from pose_amplitudes(np.abs(zero_filled(data)), settings)
    if data.trajectory is None and data.mask.all():
        return problem
    doubt = warning(
        "These are Fourier data of real images, not radar echoes. They were despeckled with zeros "
        "for what is missing; noise set to gaussian would fill that in."
    )
    return replace(problem, notes=(doubt, *problem.notes))


def _blank(shape: tuple[int, ...], settings: Settings, calibration: Calibration | None) -> Problem:
    """Only a tile may lie wholly beside the swath."""
    if calibration is None:
        raise InputError("The images hold no data: every pixel is zero, NaN or infinite.")
    problem = finish(pose_amplitudes(np.ones(shape, np.float32), settings, calibration))
    return replace(problem, known=np.zeros(shape, bool))


def _notes(data: SliceData, echoes: list[Echo], settings: Settings) -> list[str]:
    kind = "radar echoes" if isinstance(data, Measurements) else "complex SAR images"
    assumed = data.noise == settings.noise == "auto"
    notes = [
        f"The data were taken as {kind}{', since their phase is random' * assumed}. "
        "The images are the root of the reflectivity, with the receiver's noise as its floor."
    ]
    if any(echo.aperture and has_ghosts(echo.aperture, echo.gridded.shape) for echo in echoes[:2]):
        notes.append(GHOSTS)
    if settings.method != "joint":
        notes.append("This method takes real images: it got the amplitudes that joint refocused.")
    return notes
