"""Prints how often the 95% intervals of `joint` hold the truth, and what they cost."""

import time

import numpy as np
from cases import blind, breathing, cases
from tables import median_seconds, print_table

import napari_jhbl as jhbl
from napari_jhbl.study import scores


def other_kinds() -> dict[str, tuple[object, np.ndarray]]:
    rng, brain = np.random.default_rng(0), jhbl.sample("brain").images
    body, ground = breathing(), jhbl.sample("coast").images + 0.05
    # The mean of a four-look amplitude is 0.969 of the root of its intensity.
    speckled = ground * np.sqrt(rng.gamma(4, 1 / 4, ground.shape)) / 0.969
    return {
        "brain, spokes, 10 dB": (jhbl.simulate(brain, pattern="spokes", snr_db=10), brain),
        "breathing, noisy images": (body + 0.1 * rng.standard_normal(body.shape), body),
        "coast, four looks": (jhbl.ImageSequence(speckled, noise="speckle"), ground),
        "coast, echoes": (jhbl.simulate(ground, echoes=True), ground),
    }


def row(name: str, data: object, truth: np.ndarray) -> list[str]:
    once, result = median_seconds(lambda: jhbl.recover(data), 3), jhbl.recover(data)
    start = time.perf_counter()
    held = np.abs(result.reconstruction - truth) <= 1.96 * result.uncertainty
    cost = (time.perf_counter() - start) / once
    edges = np.hypot(*np.gradient(truth, axis=(1, 2))) >= 0.075 * np.ptp(truth)
    shares = [f"{x.mean():.0%}" for x in (held, held[edges], held[scores.moving_zone(truth)])]
    errors = np.abs(result.jumps[1, ..., 1:] - np.diff(truth))
    jumps = np.mean(errors <= 1.96 * result.deviation[1, ..., 1:])
    in_logs = result.automatic["noise"] == "speckle"
    return [name, *shares, "" if in_logs else f"{jumps:.0%}", f"{cost:.0f}"]


def main() -> None:
    chosen = {name: (blind(data), data.truth) for name, data in cases().items()} | other_kinds()
    print_table(
        ["Case", "All pixels", "Edges", "Moving", "Jumps", "Cost in runs"],
        (row(name, *case) for name, case in chosen.items()),
    )


if __name__ == "__main__":
    main()
