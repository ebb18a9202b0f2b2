"""The kinds of input: Fourier measurements of one slice or of several, and image sequences."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.model.checks import (
    as_numbers,
    check_sides,
    checked_sigma,
    fitted,
    fitted_mask,
    measured_samples,
    with_coil_axis,
)
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.trajectory import (
    checked_readout,
    checked_shape,
    enclosing_shape,
    fitted_trajectory,
)


class Measurements:
    """Fourier samples of a sequence, centred and unitary.

    Parameters
    ----------
    kspace : (frames, n), (frames, H, W) or (frames, coils, H, W) array
        With a trajectory, (frames, samples) or (frames, coils, samples).
    mask : array, optional
        True where measured. It has no coil axis; without a time axis it holds for every frame.
        The default is ``kspace != 0``. With a trajectory it is (frames, samples).
    trajectory : (frames, samples, 2) array, optional
        Where samples off the grid lie: (y, x) in cycles per field of view. Without a time axis
        it holds for every frame.
    image_shape : (H, W), optional
        Of the images, with a trajectory. The default is the smallest square that holds its band.
    readout : int, optional
        The number of samples in each spoke or arm of the trajectory.
    noise : "auto", "gaussian" or "speckle"
        What `recover` assumes unless it is told otherwise. Radar echoes are "speckle".
    real : bool, optional
        Whether the images are real. The default is to tell from the data's symmetry.
    periodic : bool
        Whether the last row and column border on the first, as in a scanner's field of view.
        False for the transform of a cropped picture, as `simulate` makes.
    sigma : float, optional
        The standard deviation of the complex noise, where it is known. Only `fixed-beta` uses it.
    truth : array, optional
        The images that were measured, for scoring. No solver sees it.
    noise_covariance : (coils, coils) array, optional
        E[n nᴴ] from a noise scan, to whiten the coils with.
    reference : (coils, H, W) array, optional
        The k-space of a reference scan on the grid, zero where unmeasured. It gives the coil maps.
    geometry, notes
        Pixel size and frame times; what a reader found and assumed, as sentences.
    """

    def __init__(
        self,
        kspace: ArrayLike,
        mask: ArrayLike | None = None,
        *,
        trajectory: ArrayLike | None = None,
        image_shape: Sequence[int] | None = None,
        readout: int | None = None,
        noise: Literal["auto", "gaussian", "speckle"] = "auto",
        real: bool | None = None,
        periodic: bool = True,
        sigma: float | None = None,
        truth: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
        reference: ArrayLike | None = None,
        geometry: Geometry | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        samples = as_numbers(kspace, "k-space")
        coil_data = with_coil_axis(samples, off_grid=trajectory is not None)
        layout = coil_data.shape[:1] + coil_data.shape[2:]
        check_sides(layout, "k-space")
        self.mask = (coil_data != 0).any(axis=1) if mask is None else fitted_mask(mask, layout)
        self.kspace = measured_samples(coil_data, self.mask).reshape(samples.shape)
        self.notes = tuple(notes)
        self.trajectory: np.ndarray | None = None
        self.readout: int | None = None
        self.image_shape = layout[1:]
        if trajectory is not None:
            self._place_off_grid(trajectory, image_shape, readout)
        elif image_shape is not None and tuple(image_shape) != self.image_shape:
            raise InputError("An image shape other than that of the k-space needs a trajectory.")
        self.noise = noise
        self.real = real
        self.periodic = periodic
        self.sigma = checked_sigma(sigma)
        self.truth = fitted(truth, self.shape, "The truth")
        self.noise_covariance = fitted(noise_covariance, (self.coils,) * 2, "The noise covariance")
        if reference is not None and trajectory is not None:
            raise InputError("Off the grid, coil maps come from the samples, not a reference scan.")
        self.reference = fitted(reference, (self.coils, *self.image_shape), "The reference scan")
        self.geometry = geometry or Geometry()

    def _place_off_grid(
        self, trajectory: ArrayLike, image_shape: Sequence[int] | None, readout: int | None
    ) -> None:
        self.trajectory = fitted_trajectory(as_numbers(trajectory, "The trajectory"), self.mask)
        self.readout = checked_readout(readout, self.mask.shape[1])
        if image_shape is None:
            height, width = image_shape = enclosing_shape(self.trajectory)
            self.notes += (f"The images were taken as {height}×{width}, to hold the trajectory.",)
        self.image_shape = checked_shape(image_shape, self.trajectory)
        check_sides(self.shape, "The image sequence")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the sequence that was measured: (frames, n) or (frames, H, W)."""
        return (len(self.mask), *self.image_shape)

    @property
    def coils(self) -> int:
        return self.kspace.size // self.mask.size

    def __repr__(self) -> str:
        measured = f"{self.mask.mean():.0%} measured"
        if self.trajectory is not None:
            measured = f"{self.mask.shape[1]} samples a frame off the grid"
        return f"Measurements(shape={self.shape}, coils={self.coils}, {measured})"


class MeasuredVolume:
    """The `Measurements` of a volume's slices, in their order. The geometry is the volume's."""

    def __init__(
        self,
        slices: Sequence[Measurements],
        *,
        geometry: Geometry | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self.slices = tuple(slices)
        shapes = {part.shape for part in self.slices}
        if len(shapes) != 1:
            raise InputError(f"A volume's slices need one shape, and these have {sorted(shapes)}.")
        if len(self.shape) != 4:
            raise InputError("A volume's slices must be images, not signals.")
        self.geometry = geometry or self.slices[0].geometry
        self.notes = tuple(notes)

    @property
    def shape(self) -> tuple[int, ...]:
        """(frames, slices, H, W)."""
        frames, *plane = self.slices[0].shape
        return (frames, len(self.slices), *plane)

    def __repr__(self) -> str:
        return f"MeasuredVolume(shape={self.shape}, coils={self.slices[0].coils})"


class ImageSequence:
    """A fully sampled sequence of signals or images, real or complex. NaN marks no-data.

    Parameters
    ----------
    images : (frames, n), (frames, H, W) or (frames, slices, H, W) array
    noise : "auto", "gaussian" or "speckle"
        What `recover` assumes unless it is told otherwise. By default it tells from the images.
    sar_values : "auto", "amplitude", "intensity" or "db"
        The same for what the pixels hold, if they are speckled.
    other_channels : mapping of names to arrays, optional
        The same frames in other polarisations, such as ``{"VH": vh}``. They add evidence of change.
    geometry, notes
        Pixel size and frame times; what a reader found and assumed, as sentences.
    """

    def __init__(
        self,
        images: ArrayLike,
        *,
        noise: Literal["auto", "gaussian", "speckle"] = "auto",
        sar_values: Literal["auto", "amplitude", "intensity", "db"] = "auto",
        other_channels: Mapping[str, ArrayLike] | None = None,
        geometry: Geometry | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self.images = as_numbers(images, "The image sequence")
        if self.images.ndim not in (2, 3, 4):
            raise InputError(
                f"The image sequence has shape {self.images.shape}; it must be (frames, H, W), "
                "(frames, slices, H, W) for volumes, or (frames, n) for signals."
            )
        check_sides(self.images.shape, "The image sequence")
        self.noise = noise
        self.sar_values = sar_values
        self.other_channels = {
            name: as_numbers(values, f"The channel {name}")
            for name, values in (other_channels or {}).items()
        }
        for name, values in self.other_channels.items():
            if values.shape != self.shape:
                raise InputError(f"The channel {name} has shape {values.shape}, not {self.shape}.")
        self.geometry = geometry or Geometry()
        self.notes = tuple(notes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.images.shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.images, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"ImageSequence(shape={self.shape}, dtype={self.images.dtype})"


Data: TypeAlias = Measurements | MeasuredVolume | ImageSequence


def as_data(data: Data | ArrayLike) -> Data:
    """A bare array is a fully sampled sequence."""
    return data if isinstance(data, Data) else ImageSequence(data)


def is_volume(data: Data) -> bool:
    return len(data.shape) == 4


def slice_closeness(volume: Data) -> float:
    """A pixel's side over the distance between slices: 1 for cubes, or if the file does not say."""
    pixel, spacing = volume.geometry.pixel_size, volume.geometry.slice_spacing
    return min(1.0, max(pixel) / abs(spacing)) if pixel and spacing else 1.0


def slice_of(volume: ImageSequence, index: int) -> ImageSequence:
    others = {name: images[:, index] for name, images in volume.other_channels.items()}
    changed: dict[str, Any] = {"images": volume.images[:, index], "other_channels": others}
    return ImageSequence(**vars(volume) | changed)


def masked(data: Measurements, kept: ArrayLike) -> Measurements:
    """The same data, with only those of their samples that `kept` marks."""
    return Measurements(**vars(data) | {"mask": data.mask & fitted_mask(kept, data.mask.shape)})
