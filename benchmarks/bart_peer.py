"""BART's `pics`, with spatial TV, temporal TV and local low rank, on ESPIRiT's maps."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from tuning import Weights

import napari_jhbl as jhbl

TERMS = ("T:3:0", "T:1024:0", "L:3:3")
TYPICAL = (0.15, 0.3, 0.06)  # their weights, in units of σ
TIME_AXIS = 10


def pics(data: jhbl.Measurements, weights: Weights, threads: int = 1) -> tuple[np.ndarray, float]:
    """The images after 100 iterations, and the seconds that BART took."""
    frames, height, width = data.shape
    kspace = data.kspace.reshape(frames, data.coils, height, width).transpose(2, 3, 1, 0)
    kspace = kspace.reshape(height, width, 1, data.coils, *[1] * (TIME_AXIS - 4), frames)
    priors = " ".join(f"-R{term}:{weight}" for term, weight in zip(TERMS, weights, strict=True))
    solving = f"pics -w1 -u0.25 -i100 {priors}"
    commands = [f"{solving} -c kspace maps out"]
    if data.coils > 1:
        calibrating = [f"avg -w {2**TIME_AXIS} kspace mean", "ecalib -m1 -c0 mean maps"]
        commands = [*calibrating, f"{solving} kspace maps out"]
    with tempfile.TemporaryDirectory() as folder:
        for name, array in (("kspace", kspace / data.sigma), ("maps", np.ones((height, width)))):
            Path(folder, f"{name}.hdr").write_text(
                f"# Dimensions\n{' '.join(map(str, array.shape))}\n"
            )
            Path(folder, f"{name}.cfl").write_bytes(array.astype("c8").tobytes("F"))
        variables = os.environ | {"OMP_NUM_THREADS": str(threads)}
        start = time.perf_counter()
        for command in commands:
            words = ["bart", *command.split()]
            subprocess.run(words, cwd=folder, env=variables, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        images = np.fromfile(Path(folder, "out.cfl"), "c8").reshape(frames, width, height)
    images = np.abs(images) if data.coils > 1 else images.real
    return images.swapaxes(1, 2) * data.sigma, seconds
