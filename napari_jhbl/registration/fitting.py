"""Gauss–Newton steps that improve a motion at one level of the pyramid."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from napari_jhbl.registration.motion import Motion, small_turns
from napari_jhbl.registration.patches import Comparison, Level, Patches

DAMPING = 1e-3  # holds what the scans leave open, such as a shift along a cylinder
STIFFNESS = 1e-3  # of a bend, against the patches' mean pull
SETTLED = 0.02  # a step that moves no patch further, in the level's spacing
LONGEST_STEP = 2.0  # likewise
Step = Callable[[float], Motion]  # the motion after so many times the step


def refined(patches: Patches, moving: Level, motion: Motion, steps: int) -> Motion:
    """A motion with a bend has only that refined, and any other its turn and shift."""
    propose = _rigid_step if motion.bend is None else _bending_step
    last, stride = None, 1.0
    for _ in range(steps):
        step, shifts = propose(Comparison.of(patches, moving, motion))
        longest = float(np.abs(shifts).max()) / patches.spacing
        if not longest > 0:
            break
        if last is not None:
            # Noise in the slopes makes each step too short. Two in a row tell by how much.
            left = np.vdot(shifts, last) / np.vdot(last, last)
            stride = float(np.clip(stride / max(1 - left, 0.5), 0.5, 4))
        stride = min(stride, LONGEST_STEP / longest)
        motion, last = step(stride), shifts
        if stride * longest < SETTLED:
            break
    return motion


def _rigid_step(compared: Comparison) -> tuple[Step, np.ndarray]:
    curvatures, pulls = compared.normal_equations()
    centres, motion = compared.centres, compared.motion
    pivot, axes = centres.mean(axis=0), centres.shape[1]
    radius = np.sqrt(centres.var(axis=0).sum()) or 1.0
    by_turn = np.einsum("kab,pb->pak", small_turns(axes), centres - pivot) / radius
    by_shift = np.broadcast_to(np.eye(axes), (len(centres), axes, axes))
    design = np.concatenate([by_shift, by_turn], axis=2)
    system = (design.swapaxes(1, 2) @ curvatures @ design).sum(axis=0)
    system += (DAMPING * system.diagonal().mean() or 1) * np.eye(len(system))
    found = np.linalg.solve(system, np.einsum("pak,pa->k", design, pulls))
    shift, angles = found[:axes], found[axes:] / radius
    return lambda times: motion.then(times * shift, times * angles, pivot), design @ found


def _bending_step(compared: Comparison) -> tuple[Step, np.ndarray]:
    patches, motion = compared.patches, compared.motion
    assert motion.terms is not None and motion.bend is not None
    curvatures, pulls = compared.normal_equations()
    terms, bend = motion.terms.at(patches.indices.mean(axis=-1).T).astype(float), motion.bend
    system = np.tensordot(terms, terms[:, None, :, None] * curvatures[:, :, None], (0, 0))
    system = system.reshape(bend.size, bend.size)
    scale = STIFFNESS * np.einsum("paa->", curvatures) / bend.shape[1] or 1
    stiffness = scale * np.repeat(1.0 + motion.terms.orders**2, bend.shape[1]) / 2
    pull = (terms.T @ pulls).ravel() - stiffness * bend.ravel()
    found = np.linalg.solve(system + np.diag(stiffness), pull).reshape(bend.shape)
    return lambda times: replace(motion, bend=bend + times * found), terms @ found
