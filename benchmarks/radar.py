"""Prints the error of radar results, beside that of despeckling the plain amplitudes."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import fft
from tables import print_table

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import to_kspace, zero_filled

FRAMES = 6
DARK = 0.15  # of the median amplitude: what is darker counts as this dark


def town(points: int = 0) -> np.ndarray:
    """The mean of the town's dates, standing still, with points 20 to 50 dB above it."""
    ground, rng = np.asarray(jhbl.sample("town")).mean(axis=0), np.random.default_rng(0)
    ground /= np.median(ground)
    ground.flat[rng.choice(ground.size, points)] = np.geomspace(10, 300, points)
    return np.repeat(ground[None], FRAMES, axis=0)


def scattered(amplitudes: np.ndarray) -> np.ndarray:
    parts = np.random.default_rng(1).standard_normal((2, *amplitudes.shape))
    return amplitudes * (parts[0] + 1j * parts[1]) / np.sqrt(2)


def lost_pulses(truth: np.ndarray, share: float) -> jhbl.Measurements:
    kept = np.random.default_rng(2).random((FRAMES, 1, truth.shape[2])) >= share
    return jhbl.Measurements(to_kspace(scattered(truth)), np.broadcast_to(kept, truth.shape))


def single_look(truth: np.ndarray) -> jhbl.ImageSequence:
    k = 1.25 * fft.fftfreq(truth.shape[1])
    taper = (0.75 + 0.25 * np.cos(2 * np.pi * k)) * (np.abs(k) < 0.5)
    return jhbl.ImageSequence(fft.ifft2(fft.fft2(scattered(truth)) * np.outer(taper, taper)))


def error_db(found: np.ndarray, truth: np.ndarray) -> float:
    ratio = (found * np.median(truth) / np.median(found) + DARK) / (truth + DARK)
    return float(20 * np.sqrt(np.mean(np.log10(ratio) ** 2)))


def rows() -> Iterator[list[str]]:
    still, bright = town(), town(points=12)
    cases = {
        "Nothing missing": (still, lost_pulses(still, 0)),
        "40% of the pulses lost": (still, lost_pulses(still, 0.4)),
        "The same, with 12 bright points": (bright, lost_pulses(bright, 0.4)),
        "60 spokes": (still, jhbl.simulate(still, pattern="spokes", readouts=60, echoes=True)),
        "Complex images, oversampled and tapered": (still, single_look(still)),
    }
    for name, (truth, data) in cases.items():
        plain = zero_filled(data) if isinstance(data, jhbl.Measurements) else np.abs(data.images)
        rival = jhbl.recover(plain, noise="speckle")
        start = time.process_time()
        result = jhbl.recover(data)
        seconds = time.process_time() - start
        errors = (f"{error_db(r.reconstruction, truth):.2f}" for r in (rival, result))
        yield [name, *errors, f"{result.change_mask.mean():.2%}", f"{seconds:.1f}"]


if __name__ == "__main__":
    print_table(["Case", "Despeckled (dB)", "Refocused (dB)", "Marked", "CPU (s)"], rows())
