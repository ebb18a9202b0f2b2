"""What the plot shows of one input and its results: a whole signal, or a line across an image."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from napari_jhbl.model.data import Data, MeasuredVolume, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.result import Result
from napari_jhbl.sampling.transform import zero_filled
from napari_jhbl.study.scores import exact_jumps

Curves = dict[str, np.ndarray]
DEVIATIONS_95 = 1.96


@dataclass(frozen=True, eq=False)
class Profiles:
    data: Data

    def curves(
        self, results: dict[str, Result], frame: int, line: np.ndarray | None
    ) -> tuple[Curves, Curves, Curves]:
        """Values, jumps and q, by name.

        `line` holds a line's corners as (row, column), or in a volume as (slice, row, column).
        """
        signals = len(self.data.shape) == 2
        values, jumps = (dict(part) for part in self._of_input)
        for name, result in results.items():
            jumps[name] = result.jumps if signals else result.edges
            if result.reconstruction is not None:
                values[name] = result.reconstruction
        at = None if line is None or signals else _points_along(line)
        frame = int(np.clip(frame, 0, self.data.shape[0] - 1))
        return (
            {name: _sample(maps[frame], at) for name, maps in values.items()},
            {name: _sample(maps[frame], at) for name, maps in jumps.items()},
            {name: _sample(result.q, at) for name, result in results.items()},
        )

    def bands(
        self, results: dict[str, Result], frame: int, line: np.ndarray | None
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The 95% intervals of the values, for the results whose uncertainty has been computed."""
        at, bands = None if line is None else _points_along(line), {}
        for name, result in results.items():
            if result.error_bars.values is not None and result.reconstruction is not None:
                middle = _sample(result.reconstruction[frame], at)
                reach = DEVIATIONS_95 * _sample(result.error_bars.values[frame], at)
                bands[name] = middle - reach, middle + reach
        return bands

    @cached_property
    def _of_input(self) -> tuple[Curves, Curves]:
        data, signals, jumps = self.data, len(self.data.shape) == 2, {}
        if isinstance(data, MeasuredVolume):
            return {"zero-filled": zero_filled(data)}, {}
        if not isinstance(data, Measurements):
            return {
                "input": np.abs(data.images) if np.iscomplexobj(data.images) else data.images
            }, {}
        values = {"zero-filled" if data.trajectory is None else "gridded": zero_filled(data)}
        if signals:
            from napari_jhbl.pipeline import recover

            with suppress(InputError):
                jumps["y"] = recover(data, "cf", reconstruct=False).jumps
        if data.truth is not None:
            exact = exact_jumps(data.truth)
            values["truth"] = data.truth
            jumps["truth"] = exact[0] if signals else np.linalg.norm(exact, axis=0)
        return values, jumps


def _points_along(line: np.ndarray) -> np.ndarray:
    """(2, points), one pixel apart."""
    distance = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    return np.array([np.interp(np.arange(distance[-1] + 1), distance, axis) for axis in line.T])


def _sample(values: np.ndarray, at: np.ndarray | None) -> np.ndarray:
    if at is None:
        return values
    return ndimage.map_coordinates(values, at, output=float, order=0, cval=np.nan)
