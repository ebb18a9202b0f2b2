"""The counterparts of the paper's eight figures."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Result
from napari_jhbl.saving.atomic import refuse_existing
from napari_jhbl.saving.figures import contact_sheet, picture, save_figure
from napari_jhbl.saving.picture import contrast
from napari_jhbl.study.compare import ERROR_LIMITS
from napari_jhbl.study.paper import algorithm_names, as_in_paper, measure
from napari_jhbl.study.scores import exact_edges, exact_jumps, log_error, psnr

NAMES = (
    "figure1_signals",
    "figure2_signal_jumps",
    "figure3_mri_data",
    "figure4_mri_edges",
    "figure5_mri_images",
    "figure6_sar_scene",
    "figure7_sar_edges",
    "figure8_sar_images",
)
SHOWN = 4  # of the six frames


def reproduce(folder: Path, overwrite: bool = False, seed: int = 0) -> Steps[list[Path]]:
    paths = [folder / f"{name}.png" for name in NAMES]
    refuse_existing(paths, overwrite)
    figures = (
        f
        for group in (_signals(seed), _images("brain", 0, seed), _images("coast", 3, seed))
        for f in group
    )
    for done, path in enumerate(paths):
        yield Progress(f"Figure {done + 1}", done / len(paths))
        save_figure(next(figures), path, overwrite)
    return paths


def _signals(seed: int) -> Iterator[Figure]:
    data = measure("example1", seed)
    truth, y = np.asarray(data.truth), as_in_paper(data, "cf")
    grid = np.linspace(-np.pi, np.pi, truth.shape[1], endpoint=False)
    figure = Figure((10, 6), layout="constrained")
    axes = figure.subplot_mosaic("aa;bc")
    axes["a"].plot(grid, truth.T, label=[f"f{j + 1}" for j in range(len(truth))])
    axes["a"].legend(ncols=3)
    axes["b"].plot(grid, y.jumps[0])
    axes["c"].plot(grid, y.q)
    for key, title in zip("abc", ("Example 1", "y of the first frame", "The first q"), strict=True):
        axes[key].set_title(title)
    yield figure

    jumps = {
        name: as_in_paper(data, method).jumps for method, name in algorithm_names(True).items()
    }
    figure = Figure((14, 7), layout="constrained")
    for j, panel in enumerate(figure.subplots(2, 3, sharex=True, sharey=True).flat):
        for name, values in jumps.items():
            panel.plot(grid, values[j], label=name, linewidth=1)
        exact = exact_jumps(truth)[0, j]
        panel.plot(grid[exact != 0], exact[exact != 0], "ko", fillstyle="none", label="exact")
        panel.set_title(f"x{j + 1}")
    figure.axes[0].legend()
    yield figure


def _images(scene: str, frame: int, seed: int) -> Iterator[Figure]:
    data = measure(scene, seed)
    truth = np.asarray(data.truth)
    limits = (0.0, 0.8 * contrast(exact_edges(truth), "strength")[1])
    rows = [picture("images", truth[:SHOWN])]
    if scene == "brain":
        edges = {"exact edges": exact_edges(truth), "y": as_in_paper(data, "cf").edges}
        rows += [picture(name, maps[:SHOWN], "magma", limits) for name, maps in edges.items()]
    yield contact_sheet(rows)
    results = {name: as_in_paper(data, method) for method, name in algorithm_names(False).items()}
    yield contact_sheet([picture(n, r.edges[:SHOWN], "magma", limits) for n, r in results.items()])
    yield _reconstructions(results, truth, frame)


def _reconstructions(results: dict[str, Result], truth: np.ndarray, frame: int) -> Figure:
    figure = Figure((10, 6.6), layout="constrained")
    low, high = ERROR_LIMITS
    for (top, bottom), (name, result) in zip(figure.subplots(2, 3).T, results.items(), strict=True):
        images = np.asarray(result.reconstruction)
        top.imshow(images[frame], "gray", vmin=truth.min(), vmax=truth.max())
        top.set_title(f"{name}: {psnr(images[frame], truth[frame]):.1f} dB")
        error = bottom.imshow(log_error(images, truth)[frame], vmin=low, vmax=high)
        top.set_axis_off()
        bottom.set_axis_off()
    figure.colorbar(error, label="log10 error / range")
    figure.suptitle(f"Weighted ℓ1 with the paper's weights, frame {frame}")
    return figure
