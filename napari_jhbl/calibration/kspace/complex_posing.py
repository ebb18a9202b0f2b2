"""The likelihood and the noise level of k-space whose images are complex, from any coils."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from napari_jhbl.calibration.kspace.coil_maps import (
    centre,
    coil_maps,
    steady_average,
)
from napari_jhbl.calibration.kspace.noise_level import kspace_noise
from napari_jhbl.calibration.kspace.residual_noise import misfit_noise
from napari_jhbl.calibration.kspace.virtual_coils import VirtualCoils
from napari_jhbl.calibration.sensitivities import Sensitivities
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.runtime.threads import in_batches
from napari_jhbl.sampling.gram import pull_frames
from napari_jhbl.sampling.likelihood import CoilLikelihood, Likelihood, PixelLikelihood, as_parts

ROOT_2 = float(np.sqrt(2))
BATCH_SAMPLES = 2**22  # for each thread, between two chances to cancel


@dataclass(frozen=True)
class PosedSamples:
    likelihood: Likelihood
    sigma: float  # of a sample
    noise: float  # of a pixel's real part
    sensitivities: Sensitivities | None = None
    notes: tuple[str, ...] = ()


def of_complex_images(
    data: Measurements, kspace: np.ndarray, mask: np.ndarray, scale: float
) -> Steps[PosedSamples]:
    """`kspace` is the data's, as (frames, coils, H, W), and is divided by `scale`."""
    yield from ensure_compiled(pull_frames)
    central = centre(kspace).swapaxes(0, 1)[:, centre(mask)]
    virtual = VirtualCoils.of_samples(central, data.noise_covariance)
    mixing = virtual.mixing / scale
    kspace = yield from within(_mixed(mixing.astype(np.complex64), kspace, mask), 0, 0.2)
    sigma, average = _first_noise(kspace, mask), steady_average(kspace, mask)
    if data.reference is None or data.coils == 1:
        finding = coil_maps(average, mask.sum(axis=0), sigma)
    else:
        finding = _reference_maps(np.tensordot(mixing, data.reference, 1).astype(np.complex64))
    maps = yield from within(finding, 0.2, 0.6)
    sigma = min(sigma, (yield from within(misfit_noise(kspace, mask, maps), 0.6, 0.8)))
    combined = yield from within(_combined([*kspace, average], maps), 0.8, 1)
    likelihood: Likelihood = (
        PixelLikelihood(as_parts(combined[:-1]))
        if mask.all()
        else CoilLikelihood(combined[:-1], combined[-1].copy(), mask, maps)
    )
    removed = Sensitivities(maps, scale, virtual.unmixing)
    return PosedSamples(likelihood, sigma, sigma / ROOT_2, removed, complex_notes(data))


def _mixed(mixing: np.ndarray, kspace: np.ndarray, mask: np.ndarray) -> Steps[np.ndarray]:
    mixed = np.zeros((len(kspace), len(mixing), *mask.shape[1:]), np.complex64)

    def mix(frame: int) -> None:
        rows = np.flatnonzero(mask[frame].any(axis=1))
        mixed[frame][:, rows] = np.tensordot(mixing, kspace[frame].take(rows, axis=1), 1)

    for done in in_batches(mix, range(len(kspace)), BATCH_SAMPLES // kspace[0].size):
        yield Progress("Preparing", done)
    return mixed


def _first_noise(kspace: np.ndarray, mask: np.ndarray) -> float:
    """The weaker virtual coils hold the least signal."""
    return kspace_noise(kspace[:, 3 * kspace.shape[1] // 4], mask)


def _reference_maps(reference: np.ndarray) -> Steps[np.ndarray]:
    """A separate scan has a scale and a noise level of its own."""
    measured = np.count_nonzero(reference, axis=0) > 0
    return coil_maps(reference, measured, _first_noise(reference[None], measured[None]))


def _combined(kspace: list[np.ndarray], maps: np.ndarray) -> Steps[np.ndarray]:
    """Σ conj(map) × coil image, for each frame. The maps take up the shifts of the transform."""
    ramps = (np.exp(-2j * np.pi * np.arange(n) * (n // 2) / n) for n in maps.shape[1:])
    weights = fft.ifftshift(maps.conj(), (1, 2)) * np.outer(*ramps).astype(np.complex64)
    combined = np.empty((len(kspace), *maps.shape[1:]), np.complex64)

    def combine(frame: int) -> None:
        images = kspace[frame]
        rows = np.flatnonzero(images.view(np.float32).any(axis=(0, 2)))  # the others stay zero
        images[:, rows] = fft.ifft(images[:, rows], norm="ortho", overwrite_x=True)
        images = fft.ifft(images, axis=1, norm="ortho", overwrite_x=True)
        images *= weights
        combined[frame] = fft.fftshift(images.sum(axis=0))

    for done in in_batches(combine, range(len(kspace)), BATCH_SAMPLES // maps.size):
        yield Progress("Preparing", done)
    return combined


def complex_notes(data: Measurements) -> tuple[str, ...]:
    notes = ["The images are complex; their magnitude is shown."]
    if data.coils > 1:
        if data.noise_covariance is not None:
            notes.append("The coils' noise was whitened with the noise scan.")
        source = "" if data.reference is None else ", from the reference scan"
        notes.append(f"Sensitivities of the {data.coils} coils were estimated by ESPIRiT{source}.")
    return tuple(notes)
