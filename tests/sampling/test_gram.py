import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from scenes import complex_noise

from napari_jhbl.sampling.gram import Gram
from napari_jhbl.sampling.likelihood import as_parts

SIDES = st.integers(1, 50)
PATTERNS = st.sampled_from(["points", "rows", "columns"])


@given(SIDES, SIDES, PATTERNS, st.booleans(), st.sampled_from([1, 2]))
@example(67, 134, "points", False, 1)
@example(71, 20, "rows", True, 1)
@example(1, 1009, "points", True, 1)
@example(128, 90, "points", False, 2)
def test_it_agrees_with_numpy(height, width, pattern, real, padding):
    rng, grid = np.random.default_rng(width), (padding * height, padding * width)
    drawn = {"points": grid, "rows": (grid[0], 1), "columns": (1, grid[1])}[pattern]
    weights = np.broadcast_to(np.maximum(rng.uniform(-1, 1, (3, *drawn)), 0), (3, *grid))
    maps, images, target = (complex_noise((3, height, width), 1, seed) for seed in range(3))
    if real:
        images, target = images.real, target.real
    Gram(weights, maps).pull(pulled := as_parts(images), as_parts(target))
    filtered = np.fft.ifft2(weights[:, None] * np.fft.fft2(maps * images[:, None], grid))
    product = (maps.conj() * filtered[..., :height, :width]).sum(axis=1)
    np.testing.assert_allclose(
        pulled, as_parts(images + target - product)[: len(pulled)], atol=2e-5
    )
