"""Prints the accuracy table: joint beside the paper's methods, and peers tuned on the truth."""

from collections.abc import Iterator
from importlib.util import find_spec

import bart_peer
import numpy as np
import sigpy_peer
from cases import COILS, blind, cases
from tables import print_table
from tuning import tuned

import napari_jhbl as jhbl
from napari_jhbl.study import scores


def peers(name: str, data: jhbl.Measurements) -> Iterator[tuple[str, np.ndarray]]:
    chosen = {"BART": (bart_peer.pics, bart_peer.TYPICAL)}
    if name == COILS and find_spec("sigpy"):
        chosen["SigPy"] = (sigpy_peer.total_variation, sigpy_peer.TYPICAL)
    for label, (peer, typical) in chosen.items():
        yield f"{label}, tuned", peer(data, tuned(f"{label}: {name}", peer, data, typical))[0]


def rows() -> Iterator[list[str]]:
    for name, data in cases().items():
        maps = {
            label: (images, np.linalg.norm(scores.differences(images), axis=0))
            for label, images in peers(name, data)
        }
        # The paper's methods cannot unfold coils.
        for method in ("joint", "learned-beta", "refined") if data.coils == 1 else ("joint",):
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
