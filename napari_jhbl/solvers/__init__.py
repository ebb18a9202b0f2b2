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
    the pipeline adds change and images. Any other of ours maps (Problem, Settings) to an Estimate.
    A user's own maps the data to images.
    """

    label: str
    solver: str | Callable[[], Any]  # "module:function" within this package, or what loads it
    settings: tuple[str, ...]  # the fields of Settings that it uses
    on_jumps: bool = True
    complex_images: bool = False  # otherwise it gets phase-corrected, coil-combined data
    error_bars: bool = False  # whether `uncertainty/` is calibrated for it
    across_slices: bool = False  # otherwise each slice of a volume is recovered as if alone

    @property
    def is_own(self) -> bool:
        return callable(self.solver)

    def load(self) -> Callable[..., Any]:
        if callable(self.solver):
            return self.solver()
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
_OWN = ("noise", *MASK_SETTINGS, "image_type", "sar_values", "correct_motion", "border")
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
ENTRY_POINTS = "napari_jhbl.methods"
_passed: dict[str, Method] = {}  # the functions that `recover` has been given


def all_methods() -> dict[str, Method]:
    """Ours, then those of other packages, which are not imported for this, then the user's."""
    from importlib.metadata import entry_points

    installed = {}
    for entry in entry_points(group=ENTRY_POINTS):
        name, package = _free(entry.name), entry.value.partition(":")[0].partition(".")[0]
        installed[name] = _own(f"{name}, from {package}", entry.load)
    return METHODS | installed | _passed


def find_method(name: str) -> Method:
    if method := METHODS.get(name) or _passed.get(name) or all_methods().get(name):
        return method
    raise InputError(f"There is no method {name!r}. Choose one of {', '.join(all_methods())}.")


def add_method(function: Callable[..., Any]) -> str:
    """List a function under its name, in place of an earlier one of that name."""
    named = getattr(function, "func", function)  # within a `partial`
    name = _free(getattr(named, "__name__", type(named).__name__).strip("<>"))
    _passed[name] = _own(f"{name}, your own", lambda: function)
    return name


def _free(name: str) -> str:
    return f"own-{name}" if name in METHODS else name


def _own(label: str, load: Callable[[], Any]) -> Method:
    return Method(label, load, _OWN, on_jumps=False, complex_images=True, across_slices=True)
