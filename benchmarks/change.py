"""Prints how the cost of finding change grows with the frames, and what still scenes get marked."""

from functools import partial

import numpy as np
from growth import ratios
from tables import print_table

import napari_jhbl as jhbl

FRAMES = (2, 20, 200)


def series(kind: str, frames: int, changing: bool) -> jhbl.ImageSequence:
    """A sample's still scene, in which a square may fade away."""
    rng, sample = np.random.default_rng(0), jhbl.sample("town" if kind == "SAR" else "brain").images
    truth = np.repeat([sample.mean(axis=0) if kind == "SAR" else sample[0]], frames, axis=0)
    if changing:
        truth[:, 30:70, 30:70] *= np.linspace(1, 0.3, frames)[:, None, None]
    if kind == "SAR":
        images = truth * np.sqrt(rng.exponential(size=truth.shape))
        return jhbl.ImageSequence(images, noise="speckle", sar_values="amplitude")
    return jhbl.ImageSequence(truth + rng.normal(0, 0.1, truth.shape))


def events(result: jhbl.Result, baseline: int | None) -> object:
    return jhbl.event_table(jhbl.redraw(result, baseline=baseline))


def main() -> None:
    growth, marked = [], []
    for kind in ("MRI", "SAR"):
        data = [series(kind, frames, changing=True) for frames in FRAMES[1:]]
        results = list(map(jhbl.recover, data))
        growth.append([kind, "Whole recovery", *ratios([partial(jhbl.recover, x) for x in data])])
        for name, baseline in (("Maps and events", None), ("The same, with a baseline", 0)):
            growth.append(["", name, *ratios([partial(events, x, baseline) for x in results])])
        still = (jhbl.recover(series(kind, frames, changing=False)) for frames in FRAMES)
        marked.append([kind, *(f"{x.change_mask.any(axis=0).mean():.2%}" for x in still)])
    print_table(["20 → 200 frames", "Work", "Time", "Memory"], growth)
    print_table(["Ever marked", *(f"{frames} frames" for frames in FRAMES)], marked)


if __name__ == "__main__":
    main()
