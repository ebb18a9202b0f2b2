"""Matches a scan to another in gain, shading and contrast, and leaves what changed as it is.

The match is fitted to the means of small blocks. It starts as one gain and gets freer step by
step. Blocks that the stiffer match leaves far off have no say in the freer one, nor have their
neighbours, so that even a large lesion is not taken for shading.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.registration.fields import Polynomials
from napari_jhbl.registration.scan import AIR, Scan, block_means

BLOCKS = 40  # along the body
SHADING_DEGREES = (1, 2, 4, 6)  # of the ever freer matches
KNOTS = np.linspace(0, 1, 5)  # of the contrast curve, from air to bright tissue
CURVE_ORDER = 2  # the degree of shading with which that curve comes in
FAR_OFF = 3.0  # spreads of the residual
RIDGE = 3e-3  # holds the terms that no trusted block settles
ROUNDS = 3  # of reweighting, at each degree


@dataclass(frozen=True)
class Match:
    values: np.ndarray
    gain: float  # how much brighter the scan was
    shading: float  # by what share that varied over the body, up and down
    likeness: float  # the correlation of the two bodies after the match


def matched(values: np.ndarray, fixed: Scan) -> Steps[Match]:
    """`values` are real, lie on the fixed scan's grid, and are NaN where they did not reach."""
    factors = np.clip((fixed.size / BLOCKS / fixed.voxel).round().astype(int), 1, fixed.sides)
    target, source = (block_means(x.astype(np.float32), factors) for x in (fixed.values, values))
    known = np.isfinite(target) & np.isfinite(source)
    body = _body(target, known) & _body(source, known)
    if not body.any():
        return Match(values, 1.0, 0.0, 1.0)
    gain = float(np.median(source[body] / target[body]))
    top = np.quantile(target[body], 0.95)  # the fit runs in single precision, in this unit
    target, source = target / top, source / np.float32(gain * top)
    shading = Polynomials.over(fixed, SHADING_DEGREES[-1])
    terms = shading.at(np.argwhere(known) * factors + (factors - 1) / 2)
    hats = [np.interp(source[known], KNOTS, hat) for hat in np.eye(len(KNOTS))]
    design = np.hstack([np.column_stack(hats), source[known, None] * terms], dtype=np.float32)
    orders = np.concatenate([np.full(len(KNOTS), CURVE_ORDER), shading.orders])
    weights = yield from _fit(design, orders, (target - source)[known], known, body)
    curve, slopes = np.split(weights, [len(KNOTS)])
    field = 1 + shading.on_grid(slopes, [np.arange(side) for side in fixed.sides])
    low, middle, high = np.quantile(1 + terms[body[known]] @ slopes, (0.02, 0.5, 0.98))
    return Match(
        _applied(values / np.float32(gain), field, top * KNOTS, top * curve),
        gain,
        shading=float((high - low) / (2 * middle)),
        likeness=_correlation(target[body], source[body] + (design @ weights)[body[known]]),
    )


def _applied(
    values: np.ndarray, field: np.ndarray, knots: np.ndarray, curve: np.ndarray
) -> np.ndarray:
    """Zeroed air stays zero, and magnitudes stay magnitudes."""
    result = values * field + np.interp(values, knots, curve).astype(np.float32)
    result[values == 0] = 0
    return np.maximum(result, 0) if np.nanmin(values) >= 0 else result


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1))


def _body(means: np.ndarray, known: np.ndarray) -> np.ndarray:
    bright = np.quantile(means[known], 0.995) if known.any() else 0
    return np.asarray(known & (means > max(AIR * bright, 0)))


def _fit(
    design: np.ndarray, orders: np.ndarray, wanted: np.ndarray, known: np.ndarray, body: np.ndarray
) -> Steps[np.ndarray]:
    """Tukey's biweight, with the terms of each order let in after those below it."""
    weights = np.zeros(len(orders), np.float32)
    for order in SHADING_DEGREES:
        free = orders <= order
        columns = design[:, free]
        ridge = np.diag(RIDGE * (columns**2).sum(axis=0) + np.finfo(np.float32).eps)
        for _ in range(ROUNDS):
            yield Progress("Matching", order / SHADING_DEGREES[-1])
            trust = _trust(wanted - design @ weights, known, body)
            weighted = columns * np.sqrt(trust)[:, None]
            system = weighted.T @ weighted + ridge
            weights[free] = np.linalg.solve(system, columns.T @ (trust * wanted))
    return weights


def _trust(residuals: np.ndarray, known: np.ndarray, body: np.ndarray) -> np.ndarray:
    """A block is judged alone, and with its neighbours, in whose mean a faint lesion shows."""
    alone = np.zeros(known.shape, np.float32)
    alone[known] = residuals
    trust = np.ones(known.shape, np.float32)
    for judged in (alone, ndimage.uniform_filter(alone, 3)):
        spread = 1.4826 * np.median(np.abs(judged[body])) or np.inf
        trust *= np.maximum(1 - (judged / (FAR_OFF * spread)) ** 2, 0) ** 2
    return np.asarray(trust[known])
