"""Concentration factors (Gelb and Tadmor, 1999).

For discrete data a factor σ(η) acts as the first difference followed by the even filter
σ(η)/(πη). That filter is the spectrum of the response to a step, and is called `response` here.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from napari_jhbl.model.errors import InputError

EXPONENTIAL_ORDER = 6  # α
KNOTS = 65
LAGS = 256
MAIN_LOBE = 2  # pixels on each side of the step
PEAK_COST = 30  # ℓ1 alone gathers the ringing into a few spikes, which pass for jumps
LARGEST_GAIN = 1.25  # of a designed factor at any frequency, over that of the first difference


@lru_cache(maxsize=16)
def plain_response(name: str, size: int, cutoff: int, order: int = 1) -> np.ndarray:
    """The response at k = 0 … size // 2, zero past `cutoff`, scaled so that a unit step gives 1."""
    eta = np.arange(size // 2 + 1) / max(cutoff, 1)
    if name == "polynomial":
        response = eta ** (order - 1)
    elif name == "trigonometric":
        response = np.sinc(eta)
    else:
        inside = np.clip(eta, 1e-9, 1 - 1e-9)
        response = np.exp(1 / (EXPONENTIAL_ORDER * inside * (inside - 1)))
    response = np.where(eta <= 1, response, 0)
    return response / (fft.irfft(response, size)[0] or 1)


def designed_response(measured: np.ndarray, size: int) -> np.ndarray:
    """The response of least ℓ1 norm that is 1 at the step and uses only `measured` frequencies.

    This is the linear program of Viswanathan, Gelb and Cochran (2012), with bounded noise gain
    and a cost on the largest side lobe.
    """
    return _design(np.asarray(measured, bool).tobytes(), size)


@lru_cache(maxsize=256)
def _design(measured_bytes: bytes, size: int) -> np.ndarray:
    from scipy import optimize, sparse

    measured = np.frombuffer(measured_bytes, bool)
    k = np.arange(len(measured))
    # Interpolating between a fixed number of knots keeps the program small at any size.
    knots = np.linspace(0, k[-1], min(KNOTS, len(k)))
    basis = np.array([np.interp(k, knots, unit) * measured for unit in np.eye(len(knots))])
    steps = fft.irfft(basis, size)[:, : min(LAGS, len(k))].T
    peak, lobes = steps[0], steps[1:]
    if peak.sum() <= 0:
        raise InputError("No factor can be designed for a frame without samples on its axes.")
    limits = LARGEST_GAIN / peak.sum() / np.maximum(np.sin(np.pi * knots / size), 0.25)
    # The unknowns: the knots' values, each lobe's size, and the size of the largest side lobe.
    slack, far = sparse.eye(len(lobes)), sparse.eye(len(lobes)).tocsr()[MAIN_LOBE:]
    largest = np.ones((far.shape[0], 1))
    bounds = sparse.bmat([[lobes, -slack, None], [-lobes, -slack, None], [None, far, -largest]])
    program = optimize.linprog(
        np.r_[np.zeros(len(knots)), np.ones(len(lobes)), PEAK_COST],
        A_ub=bounds,
        b_ub=np.zeros(bounds.shape[0]),
        A_eq=[np.r_[peak, np.zeros(len(lobes) + 1)]],
        b_eq=[1],
        bounds=[(0, limit) for limit in limits] + [(0, None)] * (len(lobes) + 1),
    )
    return program.x[: len(knots)] @ basis
