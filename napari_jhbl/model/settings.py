"""The settings of a recovery."""

from datetime import date
from os import PathLike, fspath
from typing import Any, Literal

from pydantic import field_validator

from napari_jhbl.model.declaration import Declared, number_or_word, setting


class Settings(Declared):
    """How to recover. `solvers.METHODS` says which of these each method uses."""

    method: str = setting("joint", "Method", "The algorithm that recovers the sequence.")
    noise: Literal["auto", "gaussian", "speckle"] = setting(
        "auto",
        "Noise",
        "Speckle is for SAR images and radar echoes. Automatic tells from the data.",
        choices={"auto": "Automatic", "gaussian": "Gaussian", "speckle": "Speckle (SAR)"},
    )
    smoothness: float = setting(
        1.0,
        "Smoothness",
        "Above 1 the images are smoother, below 1 sharper and noisier.",
        low=0.25,
        high=4,
    )
    sensitivity: float = setting(
        1.0,
        "Sensitivity",
        "Above 1, weaker evidence of change is marked too; below 1, only stronger.",
        low=0.25,
        high=4,
    )
    smallest_change: float | None = setting(
        None,
        "Smallest change",
        "A smaller change is not marked, however certain. In the input's units, or in dB for "
        "speckle. Automatic passes over flicker.",
        low=0,
    )
    baseline: int | str | None = setting(
        None,
        "Baseline",
        "Mark all that differs from this frame or date, or from the mean of a range such as 0..4 "
        "or 2021-01..2021-03. Without one, a change is marked when it happens.",
    )
    only: Literal["both", "brighter", "darker"] = setting(
        "both",
        "Direction",
        "Mark only what got brighter, or only what got darker.",
        choices={"both": "Both ways", "brighter": "Only brighter", "darker": "Only darker"},
    )
    within: str | None = setting(
        None,
        "Look within",
        "A mask as a raster, NIfTI or .npy file, or polygons as GeoJSON. "
        "Outside it nothing is marked or counted.",
    )
    change_threshold: float | None = setting(
        None,
        "Change threshold ϑ",
        "Edges may move where q is at least this share of its largest value. "
        "Automatic is 0.05 for signals, and for images what noise and ringing alone would give.",
        low=0,
        high=1,
    )
    noise_precision: float | None = setting(
        None,
        "Noise precision β",
        "One over the variance of the noise in the jump estimate y, in the input's units. "
        "Automatic takes it from a simulation's known noise, or else from the learned one.",
        low=1e-60,
    )
    factor: Literal["auto", "polynomial", "trigonometric", "exponential", "designed"] = setting(
        "auto",
        "Concentration factor",
        "The filter that turns Fourier samples into jumps. "
        "Automatic is polynomial for signals and trigonometric for images.",
        choices={
            "auto": "Automatic",
            "polynomial": "Polynomial",
            "trigonometric": "Trigonometric",
            "exponential": "Exponential",
            "designed": "Designed for the missing band",
        },
    )
    polynomial_order: int = setting(
        1,
        "Polynomial order p",
        "The order of the polynomial factor. Order 1 is the first difference.",
        low=1,
        high=8,
        advanced=True,
    )
    reconstruct: bool = setting(
        True, "Reconstruct images", "Turn off to get edges and change alone.", advanced=True
    )
    weights: Literal["noise", "paper"] = setting(
        "noise",
        "ℓ1 weights",
        "How the edges become the weights of the reconstruction: "
        "1/(1 + |x|/σ), or the paper's 1/(|x| + 0.0001).",
        choices={"noise": "Ours: by the noise level", "paper": "The paper's"},
        advanced=True,
    )
    image_type: Literal["auto", "real", "complex"] = setting(
        "auto",
        "Image type",
        "Whether the measured images are real or have a phase. "
        "Automatic tells from the symmetry of k-space.",
        choices={"auto": "Automatic", "real": "Real", "complex": "Complex"},
        advanced=True,
    )
    border: Literal["auto", "open", "periodic"] = setting(
        "auto",
        "Border",
        "Periodic counts a step from the last row or column to the first as an edge. "
        "Automatic is open for images and simulations, and periodic for measured k-space.",
        choices={"auto": "Automatic", "open": "Open", "periodic": "Periodic"},
        advanced=True,
    )
    sar_values: Literal["auto", "amplitude", "intensity", "db"] = setting(
        "auto",
        "SAR values",
        "What the pixels of a speckled image hold. "
        "Automatic tells from the file, or from the speckle's statistics.",
        choices={
            "auto": "Automatic",
            "amplitude": "Amplitude",
            "intensity": "Intensity",
            "db": "Decibels",
        },
        advanced=True,
    )
    align: bool = setting(
        True,
        "Align SAR dates",
        "Shift each speckled frame onto the first, if they lie apart.",
        advanced=True,
    )
    correct_motion: bool = setting(
        False,
        "Correct motion",
        "Lay each frame on the first before the recovery, as for a patient who moved: turned, "
        "shifted and slightly bent. Brightness is not matched.",
    )
    max_iterations: int = setting(
        2000,
        "Iteration limit",
        "A stage stops here even if it has not converged, and the result says so.",
        low=1,
        high=100_000,
        advanced=True,
    )
    tolerance: float = setting(
        1e-4,
        "Tolerance",
        "A stage stops when its estimate changes by less than this share of its norm.",
        low=1e-12,
        high=0.1,
        advanced=True,
    )

    @field_validator("baseline", mode="before")
    @classmethod
    def _baseline(cls, given: Any) -> Any:
        """A pair of ends, or a `range`, becomes the text that the command line takes."""
        if isinstance(given, range) and given.step == 1 and len(given):
            given = (given[0], given[-1])
        if isinstance(given, tuple | list) and len(given) == 2:
            return "..".join(str(cls._baseline(end)) for end in given)
        if isinstance(given, date):
            return given.isoformat()
        if hasattr(given, "dtype") and given.dtype.kind == "M":
            return str(given)
        if isinstance(value := number_or_word(given), int | str | None):
            return value
        raise ValueError(
            "Baseline (baseline) must be a frame, a date, or the first and last of a range, "
            f"not {given!r}."
        )

    @field_validator("within", mode="before")
    @classmethod
    def _within(cls, given: Any) -> Any:
        return fspath(given) if isinstance(given, PathLike) else given
