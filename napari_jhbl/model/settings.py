"""The settings of a recovery and of a simulation."""

from typing import Literal, Self

from pydantic import model_validator

from napari_jhbl.model.declaration import Declared, setting


class Settings(Declared):
    """How to recover. `solvers.METHODS` says which of these each method uses."""

    method: str = setting("joint", "Method", "The algorithm that recovers the sequence.")
    noise: Literal["auto", "gaussian", "speckle"] = setting(
        "auto",
        "Noise",
        "Speckle is for SAR amplitude, intensity or dB images. "
        "Automatic is Gaussian, unless the input is known to be such an image.",
        choices={"auto": "Automatic", "gaussian": "Gaussian", "speckle": "Speckle (SAR)"},
    )
    smoothness: float = setting(
        1.0,
        "Smoothness",
        "Above 1 the images are smoother, below 1 sharper and noisier.",
        low=0.25,
        high=4,
    )
    change_threshold: float | None = setting(
        None,
        "Change threshold ϑ",
        "Edges may move where q is at least this share of its largest value. "
        "Automatic is 0.05 for signals and 0.15 for images.",
        low=0,
        high=1,
    )
    noise_precision: float | None = setting(
        None,
        "Noise precision β",
        "One over the variance of the noise in the jump estimate y, in the input's units. "
        "Automatic takes it from the simulation's known noise.",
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
        "Automatic is dB if many are negative, and amplitude otherwise.",
        choices={
            "auto": "Automatic",
            "amplitude": "Amplitude",
            "intensity": "Intensity",
            "db": "Decibels",
        },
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


class Simulation(Declared):
    """How to measure a known sequence."""

    snr_db: float | None = setting(
        None,
        "SNR (dB)",
        "10 log10(mean² / σ²). Automatic is the paper's: 20 for signals and 2 for images.",
        low=-40,
        high=200,
    )
    sigma: float | None = setting(
        None,
        "Noise level σ",
        "The standard deviation of the complex noise, in place of an SNR. 0 adds none.",
        low=0,
    )
    pattern: Literal["ring", "cross", "rows", "random-rows", "full"] = setting(
        "ring",
        "Sampling",
        "Which samples each frame lacks. The first three lay out the paper's missing bands.",
        choices={
            "ring": "Bands: square ring",
            "cross": "Bands: rows and columns",
            "rows": "Bands: rows",
            "random-rows": "Random rows",
            "full": "None missing",
        },
    )
    band_start: int | None = setting(
        None,
        "First missing frequency",
        "Where the first frame's band starts. Automatic scales the paper's to the image size.",
        low=1,
        high=100_000,
        advanced=True,
    )
    band_width: int | None = setting(
        None,
        "Band width",
        "How many frequencies each frame lacks. Automatic scales the paper's to the image size.",
        low=1,
        high=100_000,
        advanced=True,
    )
    acceleration: float = setting(
        4.0,
        "Acceleration",
        "With random rows, each frame keeps one row in this many.",
        low=1,
        high=64,
    )
    band_limit: int | None = setting(
        None,
        "Band limit",
        "The highest frequency kept. Automatic keeps all.",
        low=1,
        high=100_000,
        advanced=True,
    )
    seed: int = setting(
        0, "Seed", "The same seed gives the same noise and rows.", low=0, high=2**31 - 1
    )

    @model_validator(mode="after")
    def _one_noise_level(self) -> Self:
        if self.snr_db is not None and self.sigma is not None:
            raise ValueError("Give the noise as an SNR or as σ, not both.")
        return self


class Reading(Declared):
    """How to read a file, where what it says of itself is missing or wrong."""

    content: Literal["auto", "images", "kspace"] = setting(
        "auto",
        "Content",
        "Whether the numbers are images or Fourier samples.",
        choices={"auto": "Automatic", "images": "Images", "kspace": "k-space"},
    )
    axes: str | None = setting(
        None,
        "Axes",
        "One letter for each axis of the file's array, such as tyx or yxct: t time, z slice, "
        "c coil or channel, y rows, x columns, s colour.",
    )
    variable: str | None = setting(
        None, "Variable", "The variable, data set or DICOM series to read, if there are several."
    )
    slice: int | None = setting(
        None, "Slice", "Counted from 0. Automatic is the middle one.", low=0, high=100_000
    )
    channel: int | None = setting(
        None, "Channel", "Of images, counted from 0. Automatic is the first.", low=0, high=100_000
    )
    centre: Literal["auto", "middle", "corner"] = setting(
        "auto",
        "k-space centre",
        "Where the zero frequency lies in the file.",
        choices={"auto": "Automatic", "middle": "In the middle", "corner": "In the corner"},
    )
    half_shift: Literal["auto", "no", "yes", "rows", "columns"] = setting(
        "auto",
        "Undo half shift",
        "For k-space whose image comes out split across the borders.",
        choices={
            "auto": "Automatic",
            "no": "No",
            "yes": "Along both axes",
            "rows": "Up and down",
            "columns": "Left and right",
        },
    )
    no_data: float | None = setting(
        None, "No-data value", "Pixels of this value hold no data. Automatic asks the file."
    )
    size_limit_gb: float = setting(
        16.0, "Size limit (GB)", "Larger data are refused before they are read.", low=1e-6, high=1e6
    )
