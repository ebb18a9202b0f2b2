"""Prints what volumes gain over slice-by-slice runs, what they cost, and how that grows.

Name folders of a patient's visits to time those too: python benchmarks/volumes.py FOLDER ...
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from growth import ratios, words
from tables import print_table

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.samples import shipped
from napari_jhbl.study.scores import psnr

T = TypeVar("T")
NOISE = 0.06  # of the range
CASES = [(1, 1), (3, 1), (2, 2), (2, 4)]  # frames, and slices averaged into one
GROWTH = [
    ((2, 16, 96, 96), (2, 160, 96, 96)),
    ((2, 16, 96, 96), (2, 16, 304, 304)),
    ((2, 16, 96, 96), (20, 16, 96, 96)),
]


def head() -> np.ndarray:
    volume = shipped.load("brain_volume")
    return np.clip(volume / np.quantile(volume, 0.999), 0, 1)


def noisy(truth: np.ndarray) -> np.ndarray:
    return truth + NOISE * np.random.default_rng(0).standard_normal(truth.shape)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def slice_by_slice(images: np.ndarray) -> np.ndarray:
    planes = (plane for plane in images.swapaxes(0, 1) if np.isfinite(plane).any())
    return np.stack([np.asarray(jhbl.recover(plane).reconstruction) for plane in planes], axis=1)


def lead_row(frames: int, thickness: int) -> list[str]:
    thin = head()[12:76]
    truth = np.stack([thin.reshape(-1, thickness, *thin.shape[1:]).mean(axis=1)] * frames)
    geometry = Geometry(pixel_size=(2, 2), slice_spacing=2 * thickness)
    data = jhbl.ImageSequence(noisy(truth), geometry=geometry)
    apart, before = timed(partial(slice_by_slice, data.images))
    together, after = timed(lambda: np.asarray(jhbl.recover(data).reconstruction))
    scores = (f"{psnr(images, truth):.1f} dB" for images in (apart, together))
    return [words(truth.shape), f"2×2×{2 * thickness} mm", *scores, f"{after / before:.1f}"]


def growth_row(*shapes: tuple[int, ...]) -> list[str]:
    """The head is repeated, so that the content stays alike as the size grows."""
    volume = head()[None, 36:52]
    places = (np.ix_(*map(np.mod, map(np.arange, shape), volume.shape)) for shape in shapes)
    runs = [partial(jhbl.recover, noisy(volume[at])) for at in places]
    return [" → ".join(map(words, shapes)), *ratios(runs)]


def patient_row(folder: str) -> list[str]:
    """Reading and aligning count for the volume alone. The slices get the aligned images."""
    data, reading = timed(partial(jhbl.read, folder, slice="all"))
    _, recovering = timed(partial(jhbl.recover, data))
    _, apart = timed(partial(slice_by_slice, np.asarray(data)))
    seconds = (f"{each:.1f} s" for each in (reading, recovering, apart))
    return [folder, words(data.shape), *seconds, f"{(reading + recovering) / apart:.1f}"]


def main() -> None:
    jhbl.recover(noisy(head()[None, :10]))  # loads the kernels
    header = ["Data", "Voxels", "Slice by slice", "As a volume", "Times as long"]
    print_table(header, (lead_row(*case) for case in CASES))
    print_table(["Ten times the voxels", "Time", "Memory"], (growth_row(*pair) for pair in GROWTH))
    if folders := sys.argv[1:]:
        header = ["Patient", "Data", "Read and align", "Recover", "Slice by slice", "Times as long"]
        print_table(header, map(patient_row, folders))


if __name__ == "__main__":
    main()
