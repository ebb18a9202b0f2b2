"""Finds the motion between two scans, from coarse to fine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.registration.fields import Polynomials
from napari_jhbl.registration.fitting import refined
from napari_jhbl.registration.motion import Motion, small_turns
from napari_jhbl.registration.patches import Comparison, Level, Patches
from napari_jhbl.registration.scan import Scan

STAGE = "Aligning"
COARSEST, FINEST = 20, 200  # samples along the body
JUDGED = 80  # samples along the body at which agreement is told: noise is gone, anatomy is not
FEWEST_PATCHES, MOST_PATCHES = 150, {2: 800, 3: 3000}  # at the coarsest level and the finest
TRIAL_TURN = np.radians(25)
TRIAL_SHIFTS = (-0.45, -0.3, -0.15, 0.15, 0.3, 0.45)  # of the body's size
BEND_DEGREE = {2: 6, 3: 3}
WORTHWHILE = 0.02  # a smaller gain in the patches' mean score is not worth interpolating for


@dataclass(frozen=True)
class Alignment:
    motion: Motion
    agreement: float  # the median correlation of the details in the patches that both scans hold
    overlap: float  # the share of the fixed scan's patches that the moving one holds


@dataclass(frozen=True)
class Reference:
    """The fixed scan, prepared once for all that are laid on it."""

    scan: Scan
    patches: list[Patches]  # from coarse to fine
    jury: Patches  # they take no part in a fit, and tell whether it helps
    detail: Patches
    terms: Polynomials  # of a bend

    @classmethod
    def of(cls, scan: Scan) -> Steps["Reference"]:
        finest, most = max(scan.voxel.min(), scan.size / FINEST), MOST_PATCHES[scan.values.ndim]
        coarser = max(0, round(np.log2(scan.size / COARSEST / finest)))
        patches: list[Patches] = []
        for k in range(coarser + 1):
            yield Progress(STAGE, 0.0)
            level = Level(scan, finest * 2 ** (coarser - k))
            yield Progress(STAGE, 0.0)
            count = most if k == coarser else min(FEWEST_PATCHES * 3**k, most // 2)
            patches.append(Patches(level, count))
        yield Progress(STAGE, 0.0)
        judged = Level(scan, max(scan.size / JUDGED, 1.25 * finest), detail=True)
        terms = Polynomials.over(scan, BEND_DEGREE[scan.values.ndim])
        return cls(scan, patches, Patches(level, most, seed=1), Patches(judged, most // 2), terms)

    def align(self, scan: Scan, near: Motion | None = None) -> Steps[Alignment]:
        """If no motion is known to be `near`, the scan is searched for far and wide."""
        levels: list[Level] = []
        for patches in self.patches:
            yield Progress(STAGE, 0.1 * len(levels) / len(self.patches))
            levels.append(Level(scan, patches.spacing))
        still = Motion.none(scan.values.ndim)
        starts = [still, *(self._far_starts(scan) if near is None else [Motion(near.rigid)])]
        rigid = yield from self._best_of(starts, levels)
        # The motion of the frame before stands unless another is better, or else frames jitter.
        best = self._simplest([still, *([] if near is None else [near]), rigid], levels[-1])
        bent = best
        if best.bend is None:
            bent = replace(rigid, terms=self.terms, bend=np.zeros(self.terms.degrees.shape))
        for patches, level in list(zip(self.patches, levels, strict=True))[-3:]:
            yield Progress(STAGE, 0.8)
            bent = refined(patches, level, bent, steps=6)
        return self._judged(self._simplest([best, bent], levels[-1]), scan)

    def _far_starts(self, scan: Scan) -> Iterator[Motion]:
        """With the bodies' centres on each other, and turned or shifted from there."""
        centre, axes = scan.body.mean(axis=0), scan.values.ndim
        turns = np.eye(len(small_turns(axes))) * TRIAL_TURN
        centred = Motion.none(axes).then(centre - self.scan.body.mean(axis=0), 0 * turns[0], centre)
        for angles in (0 * turns[0], *turns, *-turns):
            yield centred.then(np.zeros(axes), angles, centre)
        # Either scan may hold only a part of the body, and most likely a slab.
        across = (self.scan.affine[:-1, :-1] / self.scan.voxel).T
        for direction in across if axes == 2 else (across[0], scan.affine[:-1, 0] / scan.voxel[0]):
            for share in TRIAL_SHIFTS:
                yield centred.then(share * self.scan.size * direction, 0 * turns[0], centre)

    def _best_of(self, motions: list[Motion], levels: list[Level]) -> Steps[Motion]:
        """Each level refines all that are left, and passes the better quarter on."""
        for k, (patches, level) in enumerate(zip(self.patches, levels, strict=True)):
            found: list[tuple[float, np.ndarray, Motion]] = []
            for n, motion in enumerate(motions):
                yield Progress(STAGE, 0.1 + 0.7 * (k + n / len(motions)) / len(levels))
                motion = refined(patches, level, motion, steps=12)
                compared = Comparison.of(patches, level, motion)
                # Many starts end at one place.
                if all(np.abs(compared.centres - at).max() > patches.spacing for _, at, _ in found):
                    found.append((compared.scores.mean(), compared.centres, motion))
            found.sort(key=lambda one: -one[0])
            motions = [motion for _, _, motion in found[: -(-len(motions) // 4)]]
        return motions[0]

    def _simplest(self, motions: list[Motion], level: Level) -> Motion:
        """A later one is taken only if it is clearly better."""
        best, *freer = (Comparison.of(self.jury, level, motion) for motion in motions)
        for other in freer:
            gain = other.scores - best.scores
            if gain.mean() > max(WORTHWHILE, 3 * gain.std() / np.sqrt(len(gain))):
                best = other
        return best.motion

    def _judged(self, motion: Motion, scan: Scan) -> Alignment:
        """By detail, since the outlines of any two heads agree."""
        detail = Level(scan, self.detail.spacing, detail=True)
        compared = Comparison.of(self.detail, detail, motion)
        seen = compared.overlap > 0
        agreement = np.median(np.abs(compared.correlations[seen])) if seen.any() else 0
        return Alignment(motion, float(agreement), float(seen.mean()))
