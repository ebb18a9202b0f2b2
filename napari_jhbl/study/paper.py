"""The paper's three experiments, at its settings."""

from typing import Any

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.result import Result
from napari_jhbl.pipeline import recover
from napari_jhbl.samples import sample
from napari_jhbl.sampling.simulation import simulate

THRESHOLDS = {2: 0.05, 3: 0.3}  # ϑ, by the number of axes of the sequence


def algorithm_names(signals: bool) -> dict[str, str]:
    """In the order of the paper's figures."""
    last = 3 if signals else 4
    return {
        "fixed-beta": "Algorithm 2",
        "learned-beta": "Algorithm 1",
        "refined": f"Algorithm {last}",
    }


def measure(scene: str, seed: int = 0, **noise: float) -> Measurements:
    """`simulate` defaults to the paper's bands and SNR."""
    return simulate(sample(scene), seed=seed, **noise)


def as_in_paper(data: Measurements, method: str, **changes: Any) -> Result:
    settings: dict[str, Any] = {"change_threshold": THRESHOLDS[len(data.shape)], "weights": "paper"}
    return recover(data, method, **(settings | changes))
