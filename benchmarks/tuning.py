"""Tunes a peer's weights on the truth. tuned.json keeps them; delete a line to tune again."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

import napari_jhbl as jhbl
from napari_jhbl.study.scores import psnr

Weights = tuple[float, ...]
Peer = Callable[[jhbl.Measurements, Weights], tuple[np.ndarray, float]]
KEPT = Path(__file__).with_name("tuned.json")


def tuned(name: str, peer: Peer, data: jhbl.Measurements, start: Weights) -> Weights:
    kept = json.loads(KEPT.read_text())
    if name not in kept:
        kept[name] = _climb(cache(lambda weights: psnr(peer(data, weights)[0], data.truth)), start)
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in kept.items())
        KEPT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return tuple(kept[name])


def _climb(quality: Callable[[Weights], float], best: Weights) -> Weights:
    """Scale one weight at a time while the quality rises, in coarse and then fine steps."""
    for factor in (2, 1.35):
        start = None
        while start != best:
            start = best
            for term in range(len(best)):
                for change in (factor, 1 / factor):
                    tried = tuple(round(w * change ** (i == term), 4) for i, w in enumerate(best))
                    if quality(tried) > quality(best) + 0.01:
                        best = tried
                        break
    return best
