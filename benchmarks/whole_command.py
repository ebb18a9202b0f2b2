"""Prints how long a user waits from prompt to prompt: `jhbl run` beside BART's commands.

Both read k-space from a file and write images. `jhbl run` also finds the change, and writes its
maps, tables and pictures. To time one other case, give its frames, side and coils: 6 64 4.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from bart_peer import TYPICAL, pics
from cases import panning_brain, through_coils
from scipy import ndimage
from tables import median_seconds, print_table

import napari_jhbl as jhbl
from napari_jhbl.runtime.threads import thread_count

CASES = [(20, 128, 1), (20, 256, 16)]  # frames, side, coils
SAMPLING = {"snr_db": 15, "acceleration": 4}
IMPORTS = ("-c", "import numpy, numba, scipy.fft")
JOB = ("-m", "napari_jhbl", "run", "cine.npz", "-o", "out", "--overwrite")


def cine(frames: int, side: int, coils: int) -> jhbl.Measurements:
    images = panning_brain(frames)
    truth = ndimage.zoom(images, (1, *np.divide(side, images.shape[1:])), order=1)
    if coils == 1:
        return jhbl.simulate(truth, pattern="random-rows", **SAMPLING)
    return through_coils(truth, coils, **SAMPLING)


def python_seconds(words: tuple[str, ...], folder: str) -> float:
    command = [sys.executable, *words]
    return median_seconds(
        lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True), 3
    )


def row(frames: int, side: int, coils: int) -> list[str]:
    data = cine(frames, side, coils)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "cine.npz"), kspace=data.kspace, mask=data.mask)
        ours, imports = (python_seconds(words, folder) for words in (JOB, IMPORTS))
        recovery = jhbl.load(Path(folder, "out")).seconds
    bart = min(pics(data, TYPICAL, threads)[1] for threads in {1, thread_count()})
    name = f"{frames}×{side}×{side}, {coils} coil" + "s" * (coils > 1)
    seconds = [f"{x:.1f} s" for x in (ours, recovery, bart)]
    return [name, *seconds, f"{bart / ours:.1f}", f"{ours / imports:.1f}"]


if __name__ == "__main__":
    chosen = [tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else CASES
    header = ["Case", "`jhbl run`", "Of that, recovery", "BART", "BART / `jhbl run`"]
    print_table([*header, "`jhbl run` / imports"], (row(*case) for case in chosen))
