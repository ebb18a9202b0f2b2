"""What the pictures of an output folder are drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from napari_jhbl.change.drawing import tally
from napari_jhbl.model.data import Data
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.model.wording import moment, number
from napari_jhbl.saving.figures import LARGEST_PANEL, OVERVIEW_COLUMNS, as_images
from napari_jhbl.saving.picture import result_maps


@dataclass(frozen=True)
class Summary:
    """A large scene gives its maps at a coarse level."""

    title: str
    maps: Mapping[str, Any]  # by the names of `MAPS`; they may lie on disk
    source: tuple[str, Any] | None  # the label and the images of the input
    counts: np.ndarray  # the `tally` of the mask
    geometry: Geometry
    notes: Sequence[str]
    speckle: bool

    @classmethod
    def of(cls, name: str, data: Data, result: Result) -> Self:
        evidence = result.evidence
        assert evidence
        counts = tally(result)[1:]
        title = heading(name, result.settings.method, result.noise_level)
        maps, notes = result_maps(result), (*data.notes, *result.notes)
        return cls(title, maps, as_images(data), counts, result.geometry, notes, evidence.speckle)

    @property
    def labels(self) -> list[str]:
        return [moment(self.geometry, j) or f"frame {j}" for j in range(len(self.counts) + 1)]

    @property
    def shares(self) -> np.ndarray:
        """Of the pixels that changed, from frame 1 on."""
        return self.counts[:, 0] / np.maximum(self.counts[:, 1], 1)

    @property
    def aspect(self) -> float:
        """The height of a frame over its width, on the ground or in the body."""
        height, width = self.maps["edges"].shape[-2:]
        rows, columns = self.geometry.pixel_size or (1, 1)
        return height * rows / (width * columns)

    def frames(self) -> list[int]:
        """Those to show: the first, and the one that changed most in each stretch of time."""
        stretches = np.array_split(np.arange(len(self.counts)), OVERVIEW_COLUMNS - 1)
        return [0, *(1 + int(part[self.shares[part].argmax()]) for part in stretches if part.size)]

    def sample(self, values: Any) -> np.ndarray:
        """The frames to show, at no more pixels than a picture has."""
        step = 1 + (max(values.shape[-2:]) - 1) // LARGEST_PANEL
        planes = [values[j] for j in self.frames()] if values.ndim == 3 else [values[:]]
        return np.array([plane[::step, ::step] for plane in planes])

    def backdrop(self) -> np.ndarray:
        """The best images that there are."""
        fallback = self.source[1] if self.source else self.maps["edges"]
        return self.sample(self.maps.get("reconstruction", fallback))


def heading(name: str, method: str, noise_level: float) -> str:
    name = name.encode(errors="replace").decode()  # a file's name may not be valid Unicode
    return f"{name} · {method} · noise level {number(noise_level)}"
