"""The table of methods. A solver's module is imported only when it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from napari_jhbl.model.errors import InputError


@dataclass(frozen=True)
class Method:
    """One row of the table.

    A solver `on_jumps` maps (Jumps, Settings) to a Posterior, as the paper's algorithms do;
    the pipeline adds change and images. Any other maps (Problem, Settings) to an Estimate.
    """

    label: str
    solver: str  # "module:function" within this package
    settings: tuple[str, ...]  # the fields of Settings that it uses
    on_jumps: bool = True
    complex_images: bool = False  # otherwise it gets phase-corrected, coil-combined data
    error_bars: bool = False  # whether `uncertainty/` is calibrated for it
    across_slices: bool = False  # otherwise each slice of a volume is recovered as if alone

    def load(self) -> Callable[..., Any]:
        module, function = self.solver.split(":")
        return getattr(import_module(f"{__name__}.{module}"), function)


# These need no new recovery.
MASK_SETTINGS = ("sensitivity", "smallest_change", "baseline", "only", "within")
_ANY = (
    "noise",
    "smoothness",
    *MASK_SETTINGS,
    "image_type",
    "sar_values",
    "align",
    "correct_motion",
    "max_iterations",
)
_PAPER = (*_ANY, "tolerance", "factor", "polynomial_order", "reconstruct", "weights")

METHODS = {
    "joint": Method(
        "Joint: ours, nothing to tune",
        "joint:joint",
        (*_ANY, "border"),
        on_jumps=False,
        complex_images=True,
        error_bars=True,
        across_slices=True,
    ),
    "refined": Method(
        "Refined JHBL (Algorithms 3, 4)", "refined:refined", (*_PAPER, "change_threshold")
    ),
    "learned-beta": Method("JHBL, learned β (Algorithm 1)", "temporal:learned_beta", _PAPER),
    "fixed-beta": Method(
        "JHBL, fixed β (Algorithm 2)", "temporal:fixed_beta", (*_PAPER, "noise_precision")
    ),
    "cf": Method("Concentration factor alone", "baselines:unchanged", _PAPER),
    "sbl": Method("Baseline: SBL on each frame", "baselines:frame_by_frame", _PAPER),
    "l1": Method("Baseline: ℓ1 shrinkage of y", "baselines:soft_threshold", _PAPER),
    "tv": Method(
        "Baseline: unweighted TV", "tv:tv", (*_ANY, "border", "tolerance"), on_jumps=False
    ),
}
COMPARED = ("joint", "refined", "learned-beta", "cf")  # unless the user chooses


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. Choose one of {', '.join(METHODS)}.")
    return METHODS[name]
