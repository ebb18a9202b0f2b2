"""Tells the user what was learned of speckled images, and how to overrule it."""

import numpy as np

from napari_jhbl.calibration.speckle.log_amplitude import DECIBELS, SpeckleUnits
from napari_jhbl.model.wording import listing

KINDS = {"amplitude": "amplitude", "intensity": "intensity (power)", "db": "dB"}
NOTABLE_GAIN_DB, NOTABLE_SPECKLE = 3.0, 1.8
MOST_SHIFTS = 24


def choice_note(values: str, recognised: bool) -> str:
    overrule = 'If they are no radar images, set noise to "gaussian". ' * recognised
    return (
        f"Speckle{' was recognised' * recognised}: the pixels were taken as {KINDS[values]}; "
        f"sar_values sets that. {overrule}"
        "Edges, change and the noise level are those of the log amplitude."
    )


def date_notes(units: SpeckleUnits, shifts: np.ndarray, by_date: np.ndarray) -> list[str]:
    """How the dates differ from each other as wholes."""
    moves = [f"{j} by ({y:.1f}, {x:.1f})" for j, (y, x) in enumerate(shifts.round(1) + 0) if y or x]
    steps = enumerate(DECIBELS * np.diff(np.log(units.brightness)), start=1)
    gains = [f"{j} by {step:+.1f} dB" for j, step in steps if abs(step) > NOTABLE_GAIN_DB]
    notes = []
    if moves:
        notes.append(
            "The frames were aligned to the first, on which all maps lie. In pixels down and "
            f"right: frame {listing(moves, MOST_SHIFTS)}. Turn align off to leave them in place."
        )
    if gains:
        notes.append(
            f"Most of the ground differs from the frame before: frame {listing(gains)}. "
            "That was taken as the sensor's gain, and is not marked as change."
        )
    if (times := by_date.max() / by_date.min()) > NOTABLE_SPECKLE:
        notes.append(
            f"The speckle of frame {by_date.argmax()} is {times:.1f} times that of frame "
            f"{by_date.argmin()}. Each frame was weighed by its own."
        )
    return notes
