"""The options for reading a file."""

from typing import Any, Literal

from pydantic import field_validator

from napari_jhbl.model.declaration import Declared, number_or_word, setting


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
        "c coil or channel, y rows, x columns, s colour, r real and imaginary part. Off the "
        "grid, x is the samples and y the spokes.",
    )
    variable: str | None = setting(
        None,
        "Variable",
        "The variable, DICOM series or set of files to read, if there are several.",
    )
    slice: int | Literal["all"] | None = setting(
        None, "Slice", 'Counted from 0, or "all" for the volume. Automatic is the middle one.'
    )
    channel: int | str | None = setting(
        None,
        "Channel",
        "Of images: a number from 0, or a name such as VH. Automatic is the first, and SAR's "
        "other polarisations add their evidence.",
    )
    visits: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Visits",
        "Whether the frames are separate scans of one body, to be laid on the first and matched "
        "to it in brightness. Automatic tells from their dates, grids, series and names.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
    )
    order: str | None = setting(
        None,
        "Order",
        "The clock that orders the frames of a folder or a DICOM series, such as date, trigger "
        "time or name.",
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
    trajectory: str | None = setting(
        None,
        "Trajectory",
        "The variable, or the .cfl or .npy file, that holds the k-space positions. Automatic "
        'looks beside the data; "none" says that they are Cartesian.',
    )
    trajectory_units: Literal["auto", "fov", "pixel", "radians"] = setting(
        "auto",
        "Trajectory units",
        "What the coordinates of samples off the grid are given in.",
        choices={
            "auto": "Automatic",
            "fov": "Cycles per field of view",
            "pixel": "Cycles per pixel",
            "radians": "Radians per pixel",
        },
    )
    image_size: str | None = setting(
        None, "Image size", "For data off the grid: 256, or rows and columns as 256x192."
    )
    spokes_per_frame: int | None = setting(
        None,
        "Spokes per frame",
        "Cuts a continuous scan into frames of so many spokes, arms or radar pulses.",
        low=1,
        high=10_000_000,
    )
    no_data: float | None = setting(
        None, "No-data value", "Pixels of this value hold no data. Automatic asks the file."
    )
    size_limit_gb: float = setting(
        16.0, "Size limit (GB)", "Larger data are refused before they are read.", low=1e-6, high=1e6
    )

    @field_validator("slice", mode="before")
    @classmethod
    def _slice(cls, given: Any) -> Any:
        value = number_or_word(given)
        if value in (None, "all") or (isinstance(value, int) and value >= 0):
            return value
        raise ValueError(f'Slice (slice) must be a whole number from 0, or "all", not {given!r}.')

    @field_validator("channel", mode="before")
    @classmethod
    def _channel(cls, given: Any) -> Any:
        value = number_or_word(given)
        if isinstance(value, str | None) or (isinstance(value, int) and value >= 0):
            return value
        raise ValueError(f"Channel (channel) must be a number from 0, or a name, not {given!r}.")

    @field_validator("image_size", mode="before")
    @classmethod
    def _size_as_text(cls, size: Any) -> Any:
        if isinstance(size, tuple | list):
            return "x".join(map(str, size))
        return str(size) if isinstance(size, int) else size
