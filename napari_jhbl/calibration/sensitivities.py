"""Gives complex images their whole phase back, and the user's own coils their maps."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.calibration.units import rescaled


@dataclass(frozen=True)
class Sensitivities:
    """What was divided out of complex images, so that solvers see them nearly real.

    Coil c measures ``coil_maps()[c] * complex_images(solved)``. Only that product is fixed by the
    data. As in BART, the images get the phase that the strongest virtual coil sees.
    """

    maps: np.ndarray  # (virtual coils, H, W), with the smooth part of the images' phase
    scale: float  # from the problem's units to the input's
    unmixing: np.ndarray | None = None  # (coils, virtual coils), if there are coils
    drift: np.ndarray | None = None  # (frames,): unit numbers that each frame was divided by

    def complex_images(self, solved: np.ndarray) -> np.ndarray:
        """A solver's complex (frames, H, W) images, in the input's units."""
        images = solved * self._phase()
        if self.drift is not None:
            images *= self.drift[:, None, None]
        return rescaled(images, self.scale)

    def coil_maps(self) -> np.ndarray | None:
        """(coils, H, W). None for one coil, whose map is 1."""
        if self.unmixing is None or len(self.unmixing) == 1:
            return None
        return np.tensordot(self.unmixing.astype(np.complex64), self.maps / self._phase(), 1)

    def _phase(self) -> np.ndarray:
        return np.exp(1j * np.angle(self.maps[0]))
