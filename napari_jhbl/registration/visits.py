"""A patient's visits as one sequence: each laid on the first, and matched to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.registration.alignment import Alignment, Reference
from napari_jhbl.registration.brightness import Match, matched
from napari_jhbl.registration.motion import Motion
from napari_jhbl.registration.resampling import resampled
from napari_jhbl.registration.scan import Scan, transformed
from napari_jhbl.runtime.blas import on_one_blas_thread
from napari_jhbl.runtime.memory import require_memory

UNRELATED, POOR = 0.55, 0.72  # of `Alignment.agreement`
NO_OVERLAP, LITTLE_OVERLAP = 0.1, 0.5
COARSER = 2.0  # times the first visit's voxels, in some direction
ONE_PLANE = np.cos(np.radians(30))
WORKING_COPIES = 8  # of one volume in single precision


def laid_on_first(
    visits: Sequence[ImageSequence], names: Sequence[str], insist: bool = False
) -> Steps[ImageSequence]:
    """Each visit is a sequence of one frame. The result has the first one's geometry.

    Scans with nothing in common are refused or left as they are, unless the user insists.
    """
    return on_one_blas_thread(_laid_on_first(visits, names, insist))


def _laid_on_first(
    visits: Sequence[ImageSequence], names: Sequence[str], insist: bool
) -> Steps[ImageSequence]:
    first, largest = visits[0], max(visit.images.size for visit in visits)
    require_memory(4 * largest * (len(visits) + WORKING_COPIES), "aligning its visits")
    fixed, *others = (_scan(*named, first, names[0]) for named in zip(visits, names, strict=True))
    reference, notes = (yield from Reference.of(fixed)), list[str]()
    images = np.empty((len(visits), *fixed.values.shape), np.float32)
    images[0] = fixed.values
    for j, moving in enumerate(others, 1):
        start, aligned, laid, end = (j - 1 + np.array([0, 0.5, 0.9, 1])) / len(others)
        alignment = yield from within(reference.align(moving), start, aligned)
        if alignment.agreement < UNRELATED:
            notes.append(_on_unrelated(fixed, moving, f"{names[0]} and {names[j]}", insist))
            if not insist:
                images[j] = moving.values
                continue
        values = yield from within(resampled(moving, alignment.motion, fixed), aligned, laid)
        match = yield from within(matched(values, fixed), laid, end)
        images[j] = match.values
        notes.append(_account(names[j], fixed, alignment.motion, match, first.geometry))
        notes += _doubts(names[j], alignment, match)
        notes += _if_coarser(names[j], fixed, moving)
    return ImageSequence(images, geometry=replace(first.geometry, visits=True), notes=notes)


def _scan(visit: ImageSequence, name: str, first: ImageSequence, first_name: str) -> Scan:
    """In the same world as the first visit."""
    values = np.abs(visit.images[0]) if visit.images.dtype.kind == "c" else visit.images[0]
    own, wanted = visit.geometry.affine, first.geometry.affine
    if values.ndim != first.images.ndim - 1:
        raise InputError(f"of {first_name} and {name}, one is a volume and one a single slice.")
    if values.ndim == 3 and (own is None) != (wanted is None):
        lacking = name if own is None else first_name
        raise InputError(f"the slices of {lacking} are unevenly spaced. Is a file missing?")
    if values.ndim == 3 or own is None or wanted is None:
        return Scan.of(values, visit.geometry)
    if (affine := _within_plane(np.reshape(own, (3, 4)), np.reshape(wanted, (3, 4)))) is None:
        raise InputError(f"{first_name} and {name} do not overlap: their slices cross each other.")
    return Scan(values, affine)


def _within_plane(own: np.ndarray, first: np.ndarray) -> np.ndarray | None:
    """A slice's affine in the first one's plane, however each is stored. None if they cross."""
    steps, plane = own[:, 1::-1], first[:, 1::-1] / np.linalg.norm(first[:, 1::-1], axis=0)
    sizes = np.linalg.norm(steps, axis=0)
    left, cosines, right = np.linalg.svd(plane.T @ steps / sizes)
    affine = np.eye(3)
    affine[:2] = np.column_stack([left @ right * sizes, plane.T @ own[:, 3]])
    return affine if cosines.min() >= ONE_PLANE else None


def _on_unrelated(fixed: Scan, moving: Scan, both: str, insist: bool) -> str:
    """A warning, if there is any way to go on."""
    apart = moving.holds(*moving.indices(fixed.body).T).mean() < NO_OVERLAP
    said = f"{both} seem to show different bodies, or parts of one that do not overlap."
    if apart:
        said = (
            f"{both} do not overlap, or show different bodies: no turn or shift makes them agree."
        )
    if not insist and (apart or fixed.values.shape != moving.values.shape):
        raise InputError(f"{said} Set visits to yes to compare them all the same.")
    done = "aligned as well as can be" if insist else "not aligned"
    return warning(f"{said} They were {done}, and what is marked as change means little.")


def _account(name: str, fixed: Scan, motion: Motion, match: Match, geometry: Geometry) -> str:
    centre, unit = fixed.body.mean(axis=0), Scan.unit(geometry)
    shift = np.linalg.norm(transformed(motion.rigid, centre) - centre)
    moved = f"shifted by {shift:.1f} {unit} and turned by {motion.degrees:.1f}°"
    if motion.bend is not None:
        moved += f", and bent by up to {motion.longest_bend(fixed):.1f} {unit}"
    return (
        f"{name} was {moved}. Its gain of {match.gain:.3g} and its shading of "
        f"±{match.shading:.0%} were taken out."
    )


def _doubts(name: str, alignment: Alignment, match: Match) -> Iterator[str]:
    if alignment.agreement < UNRELATED:
        return
    if (agreement := min(alignment.agreement, match.likeness)) < POOR:
        yield warning(
            f"The alignment of {name} is poor, or it is another kind of scan: it correlates with "
            f"the first visit by only {agreement:.2f}. Look at the frames."
        )
    if alignment.overlap < LITTLE_OVERLAP:
        yield warning(
            f"{name} overlaps only {alignment.overlap:.0%} of the first visit, and the rest is not "
            "compared."
        )


def _if_coarser(name: str, fixed: Scan, moving: Scan) -> Iterator[str]:
    """A finer scan is averaged down to the first one's voxels, but a coarser one cannot gain."""
    steps = np.linalg.solve(fixed.affine[:-1, :-1], moving.affine[:-1, :-1])
    if (times := np.linalg.norm(steps, axis=0).max()) >= COARSER:
        yield warning(
            f"The voxels of {name} are {times:.1f} times as long as the first visit's in one "
            "direction. Fine detail that it lacks may show as change."
        )
