import numpy as np
import pytest
from scenes import moving_square, noisy
from scipy import ndimage

from napari_jhbl.study import scores

TRUTH = moving_square()


def test_exact_edges_score_one_even_a_pixel_off_but_not_three():
    exact = scores.exact_edges(TRUTH)
    assert scores.edge_f_score(np.roll(exact, 1, axis=2), TRUTH) == pytest.approx(1)
    assert scores.edge_f_score(np.roll(exact, (3, 3), axis=(1, 2)), TRUTH) < 0.6


def test_the_f_score_is_the_best_over_all_thresholds():
    edges, near = noisy(scores.exact_edges(TRUTH), 0.3).round(1), np.ones((1, 3, 3))
    true, best = scores.exact_edges(TRUTH) > 0, 0
    for threshold in np.unique(edges):
        found = edges >= threshold
        precision = ndimage.binary_dilation(true, near)[found].mean()
        recall = ndimage.binary_dilation(found, near)[true].mean()
        best = max(best, 2 * precision * recall / (precision + recall + 1e-12))
    assert scores.edge_f_score(edges, TRUTH) == pytest.approx(best)


def test_known_answers():
    assert scores.psnr(TRUTH + 0.009, TRUTH) == pytest.approx(40)
    assert scores.ssim(TRUTH, TRUTH) == pytest.approx(1)
    assert scores.moving_height(0.7 * scores.exact_jumps(TRUTH), TRUTH) == pytest.approx(0.7)
    assert np.isnan(scores.score_maps(None, TRUTH[:1], TRUTH[:1]).edge_f_moving)
