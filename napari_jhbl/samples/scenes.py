"""Builds each sample from the shipped images."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
from skimage.transform import resize

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.samples.shipped import folder, load

FRAMES = 6
SIZE = 128


@dataclass(frozen=True)
class Body:
    """A rigid shape drawn into a scene. Positions are (row, column); rates are per frame."""

    value: float
    centre: tuple[float, float]
    half_sides: tuple[float, float]  # along and across its heading
    heading: float = 0.0
    velocity: tuple[float, float] = (0.0, 0.0)
    turn: float = 0.0
    round: bool = True

    def covers(self, shape: tuple[int, ...], frame: int) -> np.ndarray:
        centre = np.add(self.centre, np.multiply(self.velocity, frame))
        down, right = np.indices(shape) - centre[:, None, None]
        angle = self.heading + frame * self.turn
        along = (right * np.cos(angle) + down * np.sin(angle)) / self.half_sides[0]
        across = (down * np.cos(angle) - right * np.sin(angle)) / self.half_sides[1]
        return np.linalg.norm([along, across], 2 if self.round else np.inf, axis=0) <= 1


def draw(background: np.ndarray, bodies: Iterable[Body], frames: int = FRAMES) -> np.ndarray:
    images = np.tile(background.astype(np.float32), (frames, 1, 1))
    for body in bodies:
        for frame, image in enumerate(images):
            image[body.covers(background.shape, frame)] = body.value
    return images


def brain() -> ImageSequence:
    square = np.pad(load("brain_mri"), ((6, 6), (24, 24)))
    ellipses = [
        Body(1.0, (40, 46), (9, 4.5), heading=-0.4, velocity=(3, 2), turn=0.3),
        Body(0.05, (90, 84), (8, 5), heading=0.8, velocity=(-3, -1), turn=-0.35),
    ]
    return ImageSequence(draw(_background(square), ellipses))


def coast() -> ImageSequence:
    building = Body(1.5, (44, 26), (10, 6), heading=0.35, round=False)
    cars = [
        Body(1.0, (68, 12), (4, 2), heading=0.2, velocity=(1, 5), round=False),
        Body(1.0, (18, 62), (4, 2), heading=2.7, velocity=(2, -4), turn=-0.1, round=False),
    ]
    boats = [
        Body(1.0, (98, 72), (8, 3), heading=0.1, velocity=(2, 6), turn=0.25),
        Body(1.0, (114, 58), (6, 2.5), heading=2.2, velocity=(-1, -5), turn=-0.4),
    ]
    return ImageSequence(draw(0.8 * _background(load("coast_sar")), [building, *cars, *boats]))


def breathing() -> ImageSequence:
    return ImageSequence(load("breathing_mri_series"))


def town() -> ImageSequence:
    lines = (folder() / "town_sar_dates.txt").read_text(encoding="ascii").split()
    dates = [date.fromisoformat(line) for line in lines]
    days = tuple(float((day - dates[0]).days) for day in dates)
    geometry = Geometry(
        pixel_size=(30.0, 30.0), unit="m", frame_times=days, time_unit="day", dates=tuple(lines)
    )
    images = load("town_sar_series")
    return ImageSequence(images, noise="speckle", sar_values="amplitude", geometry=geometry)


def example1() -> ImageSequence:
    pi = np.pi
    x = -pi + 2 * pi * np.arange(SIZE) / SIZE
    moved = x - (0.1 * np.arange(1, FRAMES + 1)[:, None] - 0.5)
    step = 1.5 * ((-3 * pi / 4 <= moved) & (moved < -pi / 2))
    # Several ends fall on the grid, where rounding must not decide which side a point is on.
    eighths = 16 * np.arange(SIZE) / SIZE - 8
    arc = (7 / 4 - x / 2 + np.sin(x - pi / 4)) * ((eighths >= -2) & (eighths < 1))
    ramp = (11 * x / 4 - 5) * ((eighths >= 3) & (eighths < 6))
    return ImageSequence(step + arc + ramp)


def _background(image: np.ndarray) -> np.ndarray:
    small = resize(image.astype(float), (SIZE, SIZE), anti_aliasing=True)
    return np.minimum(small / np.quantile(small, 0.999), 1)
