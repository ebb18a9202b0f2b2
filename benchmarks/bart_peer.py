"""BART's `pics`, with spatial TV, temporal TV and local low rank."""

import os
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

import napari_jhbl as jhbl
from napari_jhbl.study.scores import psnr

Weights = tuple[float, ...]  # of the three terms, in units of σ
TERMS = ("T:3:0", "T:1024:0", "L:3:3")
TYPICAL = (0.15, 0.3, 0.06)
TIME_AXIS = 10


def pics(data: jhbl.Measurements, weights: Weights, threads: int = 1) -> tuple[np.ndarray, float]:
    """The images after 100 iterations, and the seconds that BART took."""
    frames, height, width = data.shape
    kspace = np.moveaxis(data.kspace, 0, -1).reshape(height, width, *[1] * (TIME_AXIS - 2), frames)
    with tempfile.TemporaryDirectory() as folder:
        for name, array in (("kspace", kspace / data.sigma), ("ones", np.ones((height, width)))):
            Path(folder, f"{name}.hdr").write_text(
                f"# Dimensions\n{' '.join(map(str, array.shape))}\n"
            )
            Path(folder, f"{name}.cfl").write_bytes(array.astype("c8").tobytes("F"))
        priors = [f"-R{term}:{weight}" for term, weight in zip(TERMS, weights, strict=True)]
        command = ["bart", "pics", "-c", "-w1", "-u0.25", "-i100", *priors, "kspace", "ones", "out"]
        variables = os.environ | {"OMP_NUM_THREADS": str(threads)}
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        images = jhbl.read(Path(folder, "out.cfl"), content="images").images
    return images.real * data.sigma, seconds


def tuned_on_truth(data: jhbl.Measurements) -> Weights:
    """Scale one weight at a time for as long as the PSNR rises, in coarse and then fine steps."""

    @cache
    def quality(weights: Weights) -> float:
        return psnr(pics(data, weights)[0], data.truth)

    best = TYPICAL
    for factor in (2, 1.35):
        start = None
        while start != best:
            start = best
            for term in range(len(TERMS)):
                for change in (factor, 1 / factor):
                    tried = tuple(round(w * change ** (i == term), 4) for i, w in enumerate(best))
                    if quality(tried) > quality(best) + 0.01:
                        best = tried
                        break
    return best
