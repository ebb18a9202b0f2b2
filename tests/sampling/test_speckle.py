import numpy as np

from napari_jhbl.sampling.speckle import SPECKLE_BEND, SpeckleLikelihood


def test_a_step_follows_the_ratio_and_grows_linearly_past_the_bend():
    logs = np.linspace(-25, 5, 2 * 3 * 101, dtype=np.float32).reshape(1, 2, 3, 101)
    logs[0, 1, 2, ::7] = np.nan
    weights, images = np.array([1, 0.5]), np.zeros_like(logs)
    SpeckleLikelihood(logs, weights).pull(images)
    misfit = np.nan_to_num(logs.astype(float))
    steps = np.expm1(np.minimum(misfit, SPECKLE_BEND)) + np.maximum(misfit - SPECKLE_BEND, 0)
    np.testing.assert_allclose(images, weights[:, None, None] * steps, atol=1e-6)
