"""Where each point of the fixed scan lies in the moving one."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.linalg import expm

from napari_jhbl.registration.fields import Polynomials
from napari_jhbl.registration.scan import Scan, transformed


@dataclass(frozen=True, eq=False)
class Motion:
    """A turn and a shift in the world, and on top of them a slight, smooth bend."""

    rigid: np.ndarray  # an affine
    terms: Polynomials | None = None
    bend: np.ndarray | None = None  # (terms, axes)

    @classmethod
    def none(cls, axes: int) -> "Motion":
        return cls(np.eye(axes + 1))

    @property
    def degrees(self) -> float:
        turn = self.rigid[:-1, :-1]
        return float(np.degrees(np.arccos(np.clip((np.trace(turn) - len(turn) + 2) / 2, -1, 1))))

    @property
    def is_none(self) -> bool:
        return self.bend is None and np.array_equal(self.rigid, np.eye(len(self.rigid)))

    def moves(self, fixed: Scan) -> np.ndarray:
        """Of the points of its body."""
        moves = transformed(self.rigid, fixed.body) - fixed.body
        if self.terms is not None and self.bend is not None:
            moves += self.terms.at(fixed.indices(fixed.body)) @ self.bend
        return np.asarray(moves)

    def longest_move(self, fixed: Scan) -> float:
        """Of the body, but for its outermost hundredth."""
        return float(np.quantile(np.linalg.norm(self.moves(fixed), axis=1), 0.99))

    def longest_bend(self, fixed: Scan) -> float:
        return replace(self, rigid=np.eye(len(self.rigid))).longest_move(fixed)

    def then(self, shift: np.ndarray, angles: np.ndarray, pivot: np.ndarray) -> "Motion":
        """Turned about the pivot by an angle in each plane, in radians, and shifted."""
        step = np.eye(len(self.rigid))
        step[:-1, :-1] = expm(np.tensordot(angles, small_turns(len(shift)), 1))
        step[:-1, -1] = pivot - step[:-1, :-1] @ pivot + shift
        return replace(self, rigid=step @ self.rigid)


def small_turns(axes: int) -> np.ndarray:
    """(planes, axes, axes): the derivative of a turn in each plane."""
    unit = np.eye(axes)
    return np.array([np.outer(b, a) - np.outer(a, b) for a, b in combinations(unit, 2)])
