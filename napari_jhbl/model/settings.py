"""The settings of a recovery."""

from typing import Literal

from napari_jhbl.model.declaration import Declared, setting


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
        "Shift each speckled frame onto the first, if they lie apart. Other frames never move.",
        advanced=True,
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
