"""The settings of a simulation."""

from typing import Literal, Self

from pydantic import model_validator

from napari_jhbl.model.declaration import Declared, setting

_BANDS = ("band_start", "band_width")
# The settings that only some patterns use. All others hold for every pattern.
PATTERN_SETTINGS: dict[str, tuple[str, ...]] = {
    "ring": _BANDS,
    "cross": _BANDS,
    "rows": _BANDS,
    "random-rows": ("acceleration",),
    "spokes": ("readouts",),
    "spirals": ("readouts",),
    "full": (),
}


class Simulation(Declared):
    """How to measure a known sequence."""

    snr_db: float | None = setting(
        None,
        "SNR (dB)",
        "10 log10(mean² / σ²). Automatic is the paper's, 20 for signals and 2 for images, "
        "and 20 for radar echoes.",
        low=-40,
        high=200,
    )
    sigma: float | None = setting(
        None,
        "Noise level σ",
        "The standard deviation of the complex noise, in place of an SNR. 0 adds none.",
        low=0,
    )
    pattern: Literal["ring", "cross", "rows", "random-rows", "spokes", "spirals", "full"] = setting(
        "ring",
        "Sampling",
        "Which samples each frame has. The first three lay out the paper's missing bands.",
        choices={
            "ring": "Bands: square ring",
            "cross": "Bands: rows and columns",
            "rows": "Bands: rows",
            "random-rows": "Random rows",
            "spokes": "Golden-angle spokes",
            "spirals": "Spirals",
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
    readouts: int | None = setting(
        None,
        "Spokes or arms",
        "How many each frame has. Automatic is a spoke for every four rows, or 4 spiral arms of "
        "the 16 that would cover k-space.",
        low=1,
        high=10_000,
    )
    echoes: bool = setting(
        False,
        "Radar echoes",
        "Take the images as a radar's amplitudes: each frame gets its own speckle and phase.",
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
