"""The course of despeckled pixels, and their change in dB."""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.speckle.log_amplitude import BIAS_WINDOW, DECIBELS, FLOOR
from napari_jhbl.calibration.speckle.window_mean import window_mean
from napari_jhbl.change.pooling import pooled
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.runtime.threads import in_batches
from napari_jhbl.sampling.speckle import SpeckleLikelihood

SMALLEST_DB = 1.0
DARKEST = 0.01  # of the mean amplitude


def speckle_evidence(problem: Problem, logs: np.ndarray, noise_left: float) -> Steps[Evidence]:
    """From despeckled log amplitudes."""
    speckled = problem.likelihood
    assert isinstance(speckled, SpeckleLikelihood)
    course, decibels = np.empty((2, 1, *logs.shape), np.float32)

    def follow(frame: int) -> None:
        clean, noisy = logs[frame], speckled.logs[frame]
        known = True if problem.known is None else problem.known[frame]
        # Amplitudes are averaged, not logs, since a mixed pixel's echo is the sum of its parts'.
        amplitudes = pooled(np.where(known, np.exp(clean), np.nan))
        course[0, frame] = np.log(amplitudes)
        # Despeckling flattens a faint change. Its size gets the data's local mean back.
        misfit = np.exp(noisy - clean)
        misfit[np.isnan(misfit)] = 1
        decibels[0, frame] = in_decibels(amplitudes * window_mean(misfit, BIAS_WINDOW))

    for done in in_batches(follow, range(len(logs)), each=1):
        yield Progress("Finding change", done)
    # The dates are despeckled together, so a noisier one leaves more in the others too.
    by_date = 1 / speckled.weights
    noise = noise_left * problem.noise * by_date * np.sqrt(np.mean(by_date**2))
    return Evidence(
        course=course,
        decibels=decibels,
        noise=(tuple(noise.tolist()),),
        noise_map=np.ones(logs.shape[1:], np.float32),
        smallest=SMALLEST_DB,
    )


def in_decibels(lifted: np.ndarray) -> np.ndarray:
    """Of amplitudes to which the floor was added."""
    return DECIBELS * np.log(np.maximum(lifted - FLOOR, DARKEST))
