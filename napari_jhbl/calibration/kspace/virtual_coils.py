"""Whitens the coils' noise, and compresses them into fewer virtual coils."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.errors import InputError

MOST_COILS = 12
LOST_ENERGY = 3e-4  # the share that the virtual coils which are dropped may hold


@dataclass(frozen=True)
class VirtualCoils:
    mixing: np.ndarray  # (virtual coils, coils), strongest first
    unmixing: np.ndarray  # (coils, virtual coils): the way back

    @classmethod
    def of_samples(cls, samples: np.ndarray, covariance: np.ndarray | None) -> "VirtualCoils":
        """From (coils, samples) near the centre of k-space, and the covariance of their noise."""
        if len(samples) == 1:
            return cls(np.ones((1, 1)), np.ones((1, 1)))
        white = np.eye(len(samples)) if covariance is None else whitening(covariance)
        principal = _principal_coils(white @ samples)
        return cls(principal @ white, np.linalg.solve(white, principal.conj().T))


def whitening(covariance: np.ndarray) -> np.ndarray:
    """The mix of coils whose noise is white, at the same mean level."""
    variances, directions = np.linalg.eigh(covariance)
    if not np.isfinite(variances).all() or variances[-1] <= 0:
        raise InputError("The noise covariance must be positive definite.")
    variances = np.maximum(variances, 1e-6 * variances[-1])
    return (directions * np.sqrt(variances.mean() / variances)) @ directions.conj().T


def _principal_coils(samples: np.ndarray) -> np.ndarray:
    samples = samples.astype(np.complex128)
    energies, directions = np.linalg.eigh(samples @ samples.conj().T)
    needed = np.sum(np.cumsum(energies) > LOST_ENERGY * energies.sum())
    return directions[:, ::-1][:, : np.clip(needed, 1, MOST_COILS)].conj().T
