"""Prints the accuracy table: joint beside the paper's methods and BART tuned on the truth."""

from collections.abc import Iterator

import numpy as np
from bart_peer import pics, tuned_on_truth
from cases import blind, cases
from tables import print_table

import napari_jhbl as jhbl
from napari_jhbl.study import scores


def rows() -> Iterator[list[str]]:
    for name, data in cases().items():
        images = pics(data, tuned_on_truth(data))[0]
        maps = {"BART, tuned": (images, np.linalg.norm(scores.differences(images), axis=0))}
        for method in ("joint", "learned-beta", "refined"):
            result = jhbl.recover(blind(data), method)
            maps[f"`{method}`"] = (result.reconstruction, result.edges)
        for index, (method, (images, edges)) in enumerate(maps.items()):
            found = scores.score_maps(images, edges, data.truth)
            shares = (found.ssim, found.edge_f, found.edge_f_moving)
            yield [
                "" if index else name,
                method,
                f"{found.psnr:.1f}",
                *(f"{x:.3f}" for x in shares),
            ]


if __name__ == "__main__":
    print_table(["Case", "Method", "PSNR (dB)", "SSIM", "Edge F", "Moving edge F"], rows())
