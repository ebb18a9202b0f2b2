"""Prints the tables of docs/paper.md: the paper's experiments, as means over 20 seeds."""

import numpy as np
from tables import print_table

from napari_jhbl.study import scores
from napari_jhbl.study.paper import as_in_paper, measure

SEEDS = range(20)
METHODS = ("cf", "fixed-beta", "learned-beta", "refined", "sbl", "l1", "tv", "joint")


def signal_row(method: str) -> list[str]:
    cells = []
    for noise in ({"snr_db": 20}, {"sigma": 0.2}):
        runs = [(as_in_paper(d := measure("example1", s, **noise), method), d.truth) for s in SEEDS]
        for judge in (scores.relative_error, scores.moving_height):
            cells.append(f"{np.mean([judge(result.jumps, truth) for result, truth in runs]):.2f}")
    return [f"`{method}`", *cells]


def image_row(scene: str, method: str, **changes: float) -> list[str]:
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
    name = f"`{method}`" + "".join(f", ϑ = {value}" for value in changes.values())
    return [scene, name, *(f"{mean:.{digits}f}" for mean, digits in means)]


def main() -> None:
    print_table(
        ["Method", "Error, 20 dB", "Moving height", "Error, σ = 0.2", "Moving height"],
        map(signal_row, METHODS),
    )
    rows = [
        row
        for scene in ("brain", "coast")
        for row in (
            *(image_row(scene, method) for method in METHODS),
            image_row(scene, "refined", change_threshold=0.15),
        )
    ]
    header = ["Scene", "Method", "Edge F", "Moving F", "Moving height", "Clutter"]
    print_table([*header, "PSNR, paper's weights", "PSNR, ours"], rows)


if __name__ == "__main__":
    main()
