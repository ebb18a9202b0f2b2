"""How close a result is to the truth, for (frames, n) signals and (frames, H, W) images."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.metrics import structural_similarity

from napari_jhbl.model.result import Result

EDGE_STEP = 0.15  # a true edge is a step of this share of the range
MOVING_STEP = 0.25  # a pixel moves if it changes by this share of the range
MOVING_RIM = 2  # pixels
# field of Scores: (heading, decimals, meaning)
HEADINGS = {
    "psnr": ("PSNR", 1, "Peak signal-to-noise ratio of the images, in dB. Higher is better."),
    "ssim": ("SSIM", 3, "Structural similarity of the images to the truth. 1 is perfect."),
    "edge_f": ("edge F", 3, "How well the edges match the true ones, to a pixel. 1 is perfect."),
    "edge_f_moving": ("moving", 3, "The same F-score, for the edges of what moves alone."),
}


@dataclass(frozen=True)
class Scores:
    """NaN where a score has no meaning, such as that of moving edges when nothing moves."""

    edge_f: float
    edge_f_moving: float
    psnr: float
    ssim: float

    def cells(self, most_decimals: int = 3) -> dict[str, str]:
        """By their headings, and blank where they have no meaning."""
        values = ((getattr(self, name), *column[:2]) for name, column in HEADINGS.items())
        return {
            head: "" if np.isnan(x) else f"{x:.{min(n, most_decimals)}f}" for x, head, n in values
        }

    def in_words(self) -> str:
        cells = self.cells(2).items()
        return ", ".join(f"{h} {cell}{' dB' * (h == 'PSNR')}" for h, cell in cells if cell)

    @staticmethod
    def explained() -> str:
        return "\n".join(f"{heading}: {meaning}" for heading, _, meaning in HEADINGS.values())


def score(result: Result, truth: np.ndarray) -> Scores:
    return score_maps(result.reconstruction, result.edges, truth)


def score_maps(images: np.ndarray | None, edges: np.ndarray, truth: np.ndarray) -> Scores:
    return Scores(
        edge_f=edge_f_score(edges, truth),
        edge_f_moving=edge_f_score(edges, truth, moving_zone(truth)),
        psnr=np.nan if images is None else psnr(images, truth),
        ssim=np.nan if images is None else ssim(images, truth),
    )


def differences(images: np.ndarray) -> np.ndarray:
    """Each pixel less the one before it, as (axes, frames, ...). The border has none."""
    axes = range(1, images.ndim)
    return np.array([np.diff(images, axis=a, prepend=images.take([0], a)) for a in axes])


def exact_jumps(truth: np.ndarray) -> np.ndarray:
    """The truth's steps, as (axes, frames, ...). Gentler slopes are no jumps."""
    steps = differences(truth)
    return steps * (np.linalg.norm(steps, axis=0) >= EDGE_STEP * np.ptp(truth))


def exact_edges(truth: np.ndarray) -> np.ndarray:
    return np.linalg.norm(exact_jumps(truth), axis=0)


def moving_zone(truth: np.ndarray) -> np.ndarray:
    moves = np.ptp(truth, axis=0) > MOVING_STEP * np.ptp(truth)
    return np.broadcast_to(ndimage.binary_dilation(moves, iterations=MOVING_RIM), truth.shape)


def edge_f_score(edges: np.ndarray, truth: np.ndarray, zone: np.ndarray | bool = True) -> float:
    """The best F-score over all thresholds on the edge strength, allowing one pixel's error."""
    true, inside = exact_edges(truth) > 0, np.broadcast_to(zone, truth.shape)
    if not (true & inside).any():
        return np.nan
    reach = (1, *[3] * (truth.ndim - 1))
    order = np.argsort(-edges[inside], kind="stable")
    thresholds = edges[inside][order]
    precision = np.cumsum(ndimage.maximum_filter(true, reach)[inside][order]) / (
        np.arange(len(order)) + 1
    )
    found = np.sort(ndimage.maximum_filter(edges, reach)[true & inside])
    recall = 1 - np.searchsorted(found, thresholds) / len(found)
    f_scores = 2 * precision * recall / (precision + recall + 1e-12)
    # A threshold takes all pixels of equal strength, or none.
    return float(f_scores[np.append(np.diff(thresholds) < 0, True)].max())


def psnr(images: np.ndarray, truth: np.ndarray) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.ptp(truth) ** 2 / np.mean((images - truth) ** 2)))


def ssim(images: np.ndarray, truth: np.ndarray) -> float:
    options = {"data_range": np.ptp(truth) or 1, "win_size": min(7, min(truth.shape[1:]) - 1 | 1)}
    pairs = zip(images.astype(float), truth.astype(float), strict=True)
    return float(np.mean([structural_similarity(a, b, **options) for a, b in pairs]))


def log_error(images: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """log10 of the error as a share of the truth's range, from −5 up."""
    return np.log10(np.maximum(np.abs(images - truth) / (np.ptp(truth) or 1), 1e-5), dtype="f4")


def relative_error(jumps: np.ndarray, truth: np.ndarray) -> float:
    exact = exact_jumps(truth)
    return float(np.linalg.norm(jumps.reshape(exact.shape) - exact) / np.linalg.norm(exact))


def moving_height(jumps: np.ndarray, truth: np.ndarray) -> float:
    """The share of their height that jumps keep if they are in fewer than half of the frames."""
    exact = exact_jumps(truth)
    moving = (exact != 0) & ((exact != 0).mean(axis=1, keepdims=True) < 0.5)
    return float(
        np.sum((jumps.reshape(exact.shape) * np.sign(exact))[moving]) / np.abs(exact[moving]).sum()
    )


def clutter(edges: np.ndarray, truth: np.ndarray) -> float:
    """The mean edge strength away from any true edge, as a share of the range."""
    near = ndimage.maximum_filter(exact_edges(truth) > 0, (1, *[5] * (truth.ndim - 1)))
    return float(edges[~near].mean() / np.ptp(truth))
