"""SigPy's total variation in space and time, on its ESPIRiT maps. Needs `pip install sigpy`."""

import time

import numpy as np
from tuning import Weights

import napari_jhbl as jhbl
from napari_jhbl.sampling.spectrum import time_average

TYPICAL = (0.15, 0.3)  # in space and in time, in units of σ
ITERATIONS = 100


def total_variation(data: jhbl.Measurements, weights: Weights) -> tuple[np.ndarray, float]:
    """The images and the seconds. SigPy's own apps take one frame, so this joins its parts."""
    from sigpy import app, linop, mri, prox

    start, kspace = time.perf_counter(), data.kspace / np.float32(data.sigma)
    maps = mri.app.EspiritCalib(time_average(kspace, data.mask), crop=0, show_pbar=False).run()
    shape = (len(kspace), 1, *data.shape[1:])
    sampling = linop.Multiply(kspace.shape, data.mask[:, None].astype(np.float32))
    forward = sampling * linop.FFT(kspace.shape, axes=(2, 3)) * linop.Multiply(shape, maps)
    differences = linop.FiniteDifference(shape, axes=(0, 2, 3))
    each = np.float32([weights[1], weights[0], weights[0]]).reshape(3, 1, 1, 1, 1)
    images = app.LinearLeastSquares(
        forward,
        kspace,
        proxg=prox.L1Reg(differences.oshape, each),
        G=differences,
        tau=3.0,  # with tau × sigma × ‖[A; G]‖² ≤ 1
        sigma=1 / 39,
        max_iter=ITERATIONS,
        show_pbar=False,
    ).run()
    return np.abs(images[:, 0]) * data.sigma, time.perf_counter() - start
