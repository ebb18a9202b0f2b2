"""Refocuses radar echoes into speckled images that are free of side lobes, for any method to take.

The reflectivity tells where each echo came from, and despeckling all frames together tells the
reflectivity. The two take turns. docs/radar.md has the model.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.echo_recognition import of_real_images
from napari_jhbl.calibration.echoes import RAYLEIGH_MEAN, Echo, corner, echoes_of, speckled
from napari_jhbl.calibration.problem import Calibration, Problem
from napari_jhbl.calibration.speckled import calibrate_speckle
from napari_jhbl.calibration.units import thinned
from napari_jhbl.model.data import Data, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.memory import require_memory
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Progress, Steps, finish, relay, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.threads import for_each, thread_count
from napari_jhbl.model.wording import number
from napari_jhbl.sampling.aperture import Look
from napari_jhbl.sampling.transform import zero_filled
from napari_jhbl.solvers.joint import joint

STAGE = "Refocusing echoes"
MOST_ROUNDS, SETTLED_DB = 6, 0.6
STEPS, POINT_STEPS = 20, 8  # of conjugate gradients
BRIGHT = 10.0  # times the ground's power: speckle gets there once in 20,000 pixels
SIDE_LOBE = 0.1  # of a point's power, at most
DARKEST = 0.05  # of the typical power: darker ground slows the steps, and gains nothing
MOST_ASSUMED = 0.1  # of the typical power: the noise, where the data do not show it
WEAKEST = 1e-10  # of the brightest pixel's power, in single precision
REPORT_SECONDS = 0.2
BYTES_PER_PIXEL = 200


def refocus(data: Data, settings: Settings, calibration: Calibration | None) -> Steps[Problem]:
    require_memory(BYTES_PER_PIXEL * math.prod(data.shape), "Refocusing these radar data")
    if isinstance(data, Measurements) and of_real_images(data):
        amplitudes, notes = _without_phase(data)
    else:
        echoes = yield from within(echoes_of(data), 0, 0.1)
        amplitudes = yield from within(_amplitudes(echoes), 0.1, 1)
        notes = _notes(data, echoes, settings)
    if np.isnan(amplitudes).all():
        if calibration is None:
            raise InputError("The images hold no data: every pixel is zero, NaN or infinite.")
        blank = finish(_posed(np.ones_like(amplitudes), settings, calibration))
        return replace(blank, known=np.zeros(blank.shape, bool))  # a tile beside the swath
    problem = yield from within(_posed(amplitudes, settings, calibration), 1, 1)
    return replace(problem, notes=(*notes, *problem.notes))


def _posed(
    amplitudes: np.ndarray, settings: Settings, calibration: Calibration | None = None
) -> Steps[Problem]:
    images = speckled(amplitudes[:, 0] if amplitudes.shape[1] == 1 else amplitudes)
    settings = settings.model_copy(update={"sar_values": "amplitude"})
    yield Progress(STAGE, 0)
    calibration = calibration or calibrate_speckle(images, settings)
    yield Progress(STAGE, 0)
    return calibration.pose(images, settings)


def _amplitudes(echoes: Sequence[Echo]) -> Steps[np.ndarray]:
    scale = max(float(np.abs(echo.gridded).max()) for echo in echoes) or 1.0
    frames = []
    for echo in echoes:
        yield Progress(STAGE, 0)
        frames.append(_Frame(echo, scale))
    if blurred := [frame for frame in frames if frame.look]:
        yield from within(_advance([frame.points_first() for frame in blurred]), 0, 0.2)
        yield from within(_rounds(frames), 0.2, 1)
    return np.array([frame.amplitudes() for frame in frames]) * scale


def _rounds(frames: Sequence["_Frame"]) -> Steps[None]:
    """Most scenes settle in two, so each round takes half of what is left of the progress."""
    before = None
    for done in range(MOST_ROUNDS):
        start, middle, end = (1 - left / 2**done for left in (1, 0.7, 0.5))
        ground = yield from within(_despeckled(frames), start, middle)
        levels = zip(frames, np.square(ground), strict=True)
        yield from within(_advance([f.on_ground(r) for f, r in levels if f.look]), middle, end)
        if before is not None and _decibels_apart(ground, before) < SETTLED_DB:
            return
        before = ground


def _despeckled(frames: Sequence["_Frame"]) -> Steps[np.ndarray]:
    settings = Settings(align=False)
    problem = yield from _posed(np.array([frame.amplitudes() for frame in frames]), settings)
    estimate = yield from relay(joint(problem, settings), lambda p: Progress(STAGE, p.fraction))
    assert estimate.images is not None
    yield Progress(STAGE, 1)
    return problem.restore(estimate.images)


def _decibels_apart(amplitudes: np.ndarray, others: np.ndarray) -> float:
    """As a root mean square, in which the darkest ground counts less."""
    one, other = thinned(amplitudes), thinned(others)
    floor = DARKEST * np.nanmean(one) + WEAKEST
    return float(20 * np.sqrt(np.nanmean(np.log10((one + floor) / (other + floor)) ** 2)))


class _Frame:
    """Takes an echo over, in units of the sequence's brightest pixel."""

    def __init__(self, echo: Echo, scale: float) -> None:
        self._gridded, self._known = np.divide(echo.gridded, scale, out=echo.gridded), echo.known
        self._noise = echo.noise / scale**2
        self.look = echo.aperture and Look(self._gridded, echo.aperture)

    def amplitudes(self) -> np.ndarray:
        """Their mean is the root of the reflectivity."""
        amplitudes = np.sqrt(self.look.power) if self.look else np.abs(self._gridded)
        return np.where(self._known, amplitudes[corner(self._known)] / RAYLEIGH_MEAN, np.nan)

    def points_first(self) -> Iterator[None]:
        """On even ground, find the bright points from the brightest down, as CLEAN does."""
        assert self.look
        threshold, lowest = float(self.look.power.max()), 0.0
        while threshold > lowest:
            power = self.look.power
            ground = max(self._quantiles(power)[1] / math.log(2), WEAKEST)
            lowest = BRIGHT * ground
            threshold = max(SIDE_LOBE * threshold, lowest)
            yield from self._refocus(np.where(power > threshold, power, ground), POINT_STEPS)

    def on_ground(self, despeckled: np.ndarray) -> Iterator[None]:
        """Bright points keep their own power, which despeckling would spread. Dark specks are
        filled, since a pixel that is held to be dark gets too little of the data to recover."""
        assert self.look
        power = self.look.power
        ground = np.full_like(power, self._quantiles(despeckled)[1])
        np.copyto(ground[corner(self._known)], despeckled, where=self._known)
        ground = ndimage.grey_closing(ground, 3)
        yield from self._refocus(np.where(power > BRIGHT * ground, power, ground), STEPS)

    def _refocus(self, level: np.ndarray, steps: int) -> Iterator[None]:
        """White noise looks like even ground, so any share of the darkest can stand for it."""
        assert self.look
        dark, typical = self._quantiles(level)
        dark = max(dark, DARKEST * typical, WEAKEST)
        noise = max(min(dark / 2, MOST_ASSUMED * max(typical, dark)), self._noise)
        floor = max(dark, 2 * noise)
        yield from self.look.refocus(np.maximum(level, floor), noise, max(typical, floor), steps)

    def _quantiles(self, power: np.ndarray) -> list[float]:
        """The dark and the typical power."""
        known = power[corner(self._known)][self._known]
        return np.quantile(known[:: 1 + known.size // 4001], (0.02, 0.5)).tolist()


def _advance(work: Sequence[Iterator[None]]) -> Steps[None]:
    """Run the frames' steps side by side, with a report every so often."""
    pending = list(work)

    def run(steps: Iterator[None]) -> None:
        until = time.perf_counter() + REPORT_SECONDS
        if all(time.perf_counter() < until for _ in steps):
            pending.remove(steps)

    while pending:
        yield Progress(STAGE, 1 - len(pending) / len(work))
        for_each(run, pending[: thread_count()])


def _without_phase(data: Measurements) -> tuple[np.ndarray, list[str]]:
    doubt = warning(
        "These are Fourier data of real images, not radar echoes. They were despeckled with zeros "
        "for what is missing; noise set to gaussian would fill that in."
    )
    complete = data.trajectory is None and data.mask.all()
    return np.abs(zero_filled(data)), [] if complete else [doubt]


def _notes(data: Data, echoes: Sequence[Echo], settings: Settings) -> list[str]:
    kind = "radar echoes" if isinstance(data, Measurements) else "complex SAR images"
    assumed = data.noise == settings.noise == "auto"
    notes = [
        f"The data were taken as {kind}{', since their phase is random' * assumed}. "
        "The images are the root of the reflectivity, with the receiver's noise as its floor."
    ]
    if (noise := float(np.mean([echo.noise for echo in echoes]))) > 0:
        notes.append(f"That noise has an amplitude of at most {number(noise**0.5, 2)} in a pixel.")
    if settings.method != "joint":
        notes.append("This method takes real images: it got the amplitudes that joint refocused.")
    return notes
