"""What a change mask is cut from."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Its maps lie between two frames: (frames − 1, H, W), with NaN where either has no data.

    Each pixel of a map depends on its neighbourhood alone, so those of tiles join without seams.
    """

    size: np.ndarray  # later less earlier: in the input's units, or in dB for speckle
    significance: np.ndarray  # 1 is the threshold, unless `clutter` raises it
    smallest: float = 0.0  # the least size worth marking, unless the user sets one
    air: np.ndarray | None = None  # nonzero where the images hold next to no signal
    speckle: bool = False
    # For speckle: how the ground varies far from any change, in thresholds, and NaN near one.
    clutter: np.ndarray | None = None
    speckle_db: np.ndarray | float = 0.0  # the threshold of each pair of frames

    @property
    def unit(self) -> str:
        return "dB" if self.speckle else ""


def per_frame(between_frames: np.ndarray) -> np.ndarray:
    """Give frame j the map between frames j − 1 and j, and frame 0 that of frame 1."""
    if not len(between_frames):
        return np.zeros((1, *between_frames.shape[1:]), between_frames.dtype)
    return np.concatenate([between_frames[:1], between_frames])
