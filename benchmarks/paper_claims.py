"""Prints the tables of docs/paper.md: the paper's experiments, as means over 20 seeds."""

import numpy as np
from tables import print_table

from napari_jhbl.study import scores
from napari_jhbl.study.paper import as_in_paper, measure

SEEDS = range(20)
METHODS = ("cf", "fixed-beta", "learned-beta", "refined", "sbl", "l1", "tv", "joint")
RIVALS = (("learned-beta", {}), ("refined", {}), ("refined", {"change_threshold": None}))


def signal_row(method: str) -> list[str]:
    cells = []
    for noise in ({"snr_db": 20}, {"sigma": 0.2}):
        runs = [(as_in_paper(d := measure("example1", s, **noise), method), d.truth) for s in SEEDS]
        for judge in (scores.relative_error, scores.moving_height):
            cells.append(f"{np.mean([judge(result.jumps, truth) for result, truth in runs]):.2f}")
        cells.append(f"{np.mean([scores.clutter(r.edges, truth) for r, truth in runs]):.3f}")
    return [f"`{method}`", *cells]


def image_row(scene: str, method: str, **changes: float | None) -> list[str]:
    values = []
    for data in (measure(scene, seed) for seed in SEEDS):
        result = as_in_paper(data, method, **changes)
        scored = scores.score(result, data.truth)
        ours = as_in_paper(data, method, weights="noise", **changes).reconstruction
        values.append(
            (
                scored.edge_f,
                scored.edge_f_moving,
                scores.moving_height(result.jumps, data.truth),
                scores.clutter(result.edges, data.truth),
                scored.psnr,
                scores.psnr(ours, data.truth),
            )
        )
    means = zip(np.mean(values, axis=0), (2, 2, 2, 3, 1, 1), strict=True)
    name = f"`{method}`" + ", our ϑ" * len(changes)
    return [scene, name, *(f"{mean:.{digits}f}" for mean, digits in means)]


def rivals_row(scene: str, snr_db: float) -> list[str]:
    """Algorithm 1 against Algorithm 4, at the paper's ϑ and at ours."""
    values = []
    for data in (measure(scene, seed, snr_db=snr_db) for seed in SEEDS[:5]):
        results = [as_in_paper(data, m, reconstruct=False, **c) for m, c in RIVALS]
        values.append(
            [
                [scores.edge_f_score(r.edges, data.truth) for r in results],
                [scores.moving_height(r.jumps, data.truth) for r in results],
                [scores.clutter(r.edges, data.truth) for r in results],
            ]
        )
    means = zip(np.mean(values, axis=0), (2, 2, 3), strict=True)
    cells = (" / ".join(f"{mean:.{digits}f}" for mean in row) for row, digits in means)
    return [scene, f"{snr_db} dB", *cells]


def moving_share_of_first_q(**noise: float) -> float:
    runs = [(as_in_paper(d := measure("example1", s, **noise), "cf").q, d.truth) for s in SEEDS]
    return np.mean([q[scores.moving_zone(truth)[0]].sum() / q.sum() for q, truth in runs])


def frame_row(method: str) -> list[str]:
    """Each frame of the brain lacks another band."""
    runs = [(as_in_paper(d := measure("brain", s), method).edges, d.truth) for s in SEEDS]
    by_frame = [map(scores.edge_f_score, edges[:, None], truth[:, None]) for edges, truth in runs]
    return [f"`{method}`", *(f"{np.mean(frame):.2f}" for frame in zip(*by_frame, strict=True))]


def main() -> None:
    zone = scores.moving_zone(measure("example1").truth).mean()
    clean, noisy = moving_share_of_first_q(snr_db=20), moving_share_of_first_q(sigma=0.2)
    print(f"The moving {zone:.0%} of the signal holds {clean:.0%} of the first q at 20 dB,")
    print(f"and {noisy:.0%} at σ = 0.2.\n")
    judged = ["Moving height", "Clutter"]
    print_table(
        ["Method", "Error, 20 dB", *judged, "Error, σ = 0.2", *judged], map(signal_row, METHODS)
    )
    rows = [
        row
        for scene in ("brain", "coast")
        for row in (
            *(image_row(scene, method) for method in METHODS),
            image_row(scene, "refined", change_threshold=None),
        )
    ]
    header = ["Scene", "Method", "Edge F", "Moving F", "Moving height", "Clutter"]
    print_table([*header, "PSNR, paper's weights", "PSNR, ours"], rows)
    print_table(
        ["Scene", "SNR", "Edge F", *judged],
        (rivals_row(scene, snr) for scene in ("brain", "coast") for snr in (2, 6, 10, 20)),
    )
    print_table(["Edge F of frame", *"123456"], map(frame_row, ("cf", "refined", "joint")))


if __name__ == "__main__":
    main()
