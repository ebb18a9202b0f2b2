"""What a recovery returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from napari_jhbl.model.data import Data
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Steps, finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.model.wording import duration, number

# A map that few users ask for is made only when they do.
Lazy: TypeAlias = Callable[[], np.ndarray | None]


def absent() -> None:
    return None


def _undrawn() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True, kw_only=True)
class LazyMaps:
    """How to make the maps of `Result` that have these names."""

    jumps: Lazy = absent
    precision: Lazy = absent
    weights: Lazy = absent
    deviation: Lazy = absent
    complex_images: Lazy = absent
    coil_maps: Lazy = absent

    def __getstate__(self) -> dict[str, Lazy]:
        """Closures do not pickle, so their maps are made."""
        return {f.name: partial(_same, getattr(self, f.name)()) for f in fields(self)}


@dataclass
class ErrorBars:
    """Those of `joint`, which take long enough to need progress and Cancel."""

    work: Callable[[], Steps[tuple[np.ndarray, np.ndarray]]] | None = None
    values: np.ndarray | None = None  # of the images
    of_jumps: np.ndarray | None = None

    def compute(self) -> Steps[np.ndarray | None]:
        if self.values is None and self.work:
            self.values, self.of_jumps = yield from self.work()
        return self.values


@dataclass(frozen=True)
class Convergence:
    """The course of one iterating stage."""

    stage: str
    steps: tuple[float, ...]  # the relative change of the estimate, in order
    converged: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A recovered sequence, in the input's units, with NaN where the input had no data.

    For volumes, read (slices, H, W) for (H, W). For signals, read (n,), and (frames, n) for
    (2, frames, H, W).
    An axis of length 2 holds the direction of a jump: from the row above, then from the column
    to the left. A volume has a third. The maps that have one are computed when first asked for.

    Attributes
    ----------
    edges : (frames, H, W)
        The edge strength: the Euclidean norm of `jumps`.
    change : (frames, H, W)
        How strongly frame j differs from frame j − 1, and frame 0 from frame 1.
    change_mask : (frames, H, W) bool
        Where the scene really changed in that frame; a slow change is marked each time it has added
        up. Frame 0 repeats frame 1. With a baseline: all that differs from it, in every frame.
    first_change, last_change, change_count : (H, W) int
        The first and the last frame after frame 0 that is marked, 0 for never, and how many are.
    change_direction : (frames, H, W) int8
        1 where `change_mask` is set and the pixel got brighter, −1 where it got darker.
    change_grade : (frames, H, W) uint8
        0 where nothing is marked, 1 for minor change and 2 for major change.
    change_size : (frames, H, W)
        The level after a marked change less the level before it, and elsewhere the frame less the
        one before. With a baseline, the frame less the baseline. It is in the input's units. For
        speckle it is in dB, with the gain of the whole scene taken out.
    lasting_change : (H, W) int8
        1 or −1 where the scene ends brighter or darker than it began.
    q : (H, W)
        The variance of the jumps over the frames: the paper's change map.
    reconstruction : (frames, H, W) or None
        The images; their magnitude, if they are complex. None with ``reconstruct=False``.
    other_channels : mapping
        The reconstructions of the input's other polarisations, by name.
    noise_level : float
        The learned noise: σ of the Fourier samples, the standard deviation of a pixel for a plain
        image sequence, and that of the log amplitude for speckle.
    noise_map : (H, W) or None
        The noise of each pixel, for plain images with additive noise.
    notes : tuple of str
        What was assumed, as sentences. Those that doubt the result start with "Warning: ".
    automatic : mapping
        The values that the settings left at "auto" or None stood for.
    """

    edges: np.ndarray
    change: np.ndarray
    change_mask: np.ndarray = field(default_factory=_undrawn)
    change_direction: np.ndarray = field(default_factory=_undrawn)
    change_grade: np.ndarray = field(default_factory=_undrawn)
    change_size: np.ndarray = field(default_factory=_undrawn)
    lasting_change: np.ndarray = field(default_factory=_undrawn)
    baseline_frames: range | None = None
    within: np.ndarray | None = None  # (H, W) bool: the region that change was sought in
    q: np.ndarray
    reconstruction: np.ndarray | None
    noise_level: float
    convergence: tuple[Convergence, ...]
    settings: Settings
    seconds: float
    geometry: Geometry = field(default_factory=Geometry)
    notes: tuple[str, ...] = ()
    noise_map: np.ndarray | None = None
    automatic: Mapping[str, object] = field(default_factory=dict)
    other_channels: Mapping[str, np.ndarray] = field(default_factory=dict)
    input: Data | None = None  # what was recovered, for saving; no copy
    evidence: Evidence | None = None
    error_bars: ErrorBars = field(default_factory=ErrorBars)
    lazy: LazyMaps = field(default_factory=LazyMaps)

    @property
    def converged(self) -> bool:
        return all(stage.converged for stage in self.convergence)

    @property
    def marked_frames(self) -> slice:
        """The frames with marks of their own: all but frame 0, unless there is a baseline."""
        return slice(1 if self.baseline_frames is None else 0, None)

    @cached_property
    def first_change(self) -> np.ndarray:
        return self._changed_frames().argmax(axis=0)

    @cached_property
    def last_change(self) -> np.ndarray:
        from_end = self._changed_frames()[::-1].argmax(axis=0)
        return np.where(self.first_change, len(self.change_mask) - 1 - from_end, 0)

    @cached_property
    def change_count(self) -> np.ndarray:
        return self.change_mask[self.marked_frames].sum(axis=0)

    @cached_property
    def complex_images(self) -> np.ndarray | None:
        """The images with their phase: (frames, H, W). None if they are real."""
        return self.lazy.complex_images()

    @cached_property
    def coil_maps(self) -> np.ndarray | None:
        """(coils, H, W). The transform of `complex_images` times these predicts the samples."""
        return self.lazy.coil_maps()

    @property
    def uncertainty(self) -> np.ndarray | None:
        """The standard deviation of the reconstruction's error. None except for `joint`.

        It takes about a dozen more recoveries of the input, which must not have been changed.
        """
        return finish(self.error_bars.compute())

    @cached_property
    def jumps(self) -> np.ndarray:
        """The signed jumps, x in the paper: (2, frames, H, W)."""
        jumps = self.lazy.jumps()
        assert jumps is not None
        return jumps

    @cached_property
    def precision(self) -> np.ndarray | None:
        """The learned edge precision s, shaped as `jumps`. None for `cf`, `l1` and `tv`."""
        return self.lazy.precision()

    @cached_property
    def weights(self) -> np.ndarray | None:
        """The ℓ1 weights of the reconstruction, shaped as `jumps`."""
        return self.lazy.weights()

    @cached_property
    def deviation(self) -> np.ndarray | None:
        """The standard deviation of the error of `jumps`. None for `cf`, `l1` and `tv`.

        For `joint` it comes with `uncertainty`. For the paper's methods it is their posterior's.
        """
        return self.lazy.deviation() if self.uncertainty is None else self.error_bars.of_jumps

    def summary(self) -> str:
        found = [duration(self.seconds), f"noise level {number(self.noise_level)}"]
        if len(self.change_mask) > 1:
            changed = 100 * self.change_mask.any(axis=0).mean()
            found.append(f"{number(changed, 2)}% of the pixels changed")
        return f"{self.settings.method}: {', '.join(found)}."

    def _changed_frames(self) -> np.ndarray:
        """The mask without its frame 0, which stands for never."""
        return np.concatenate([np.zeros_like(self.change_mask[:1]), self.change_mask[1:]])

    def __repr__(self) -> str:
        return (
            f"Result(method={self.settings.method!r}, shape={self.edges.shape}, "
            f"noise_level={self.noise_level:.3g}, converged={self.converged})"
        )


def _same(values: np.ndarray | None) -> np.ndarray | None:
    return values
