"""DICOM: a series of files, or multi-frame. Of the header, only geometry and timing are kept."""

import filecmp
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.dicom.header import Image, read_images
from napari_jhbl.reading.formats.mri.dicom.pixels import Pixels
from napari_jhbl.reading.formats.mri.dicom.times import running_on
from napari_jhbl.reading.frames.part import Frame
from napari_jhbl.reading.frames.table import join
from napari_jhbl.reading.meaning.stored import Stored, choose
from napari_jhbl.reading.names.patterns import natural_order

ALL = "all"  # the series as one, since some scanners start a new one for each time
COUNTERS = ("instance number", "content time")
TRACKED = 0.75  # of the slices' distance: one slice that follows the breath moves less
SAME_DIRECTION = 0.05  # of direction cosines: about three degrees

UNKNOWN_SCALE = (
    "Its images differ in a private scale factor, which its vendor does not document. It was not "
    "applied. If the frames jump in brightness, set visits to yes to match them."
)


def load(path: Path, reading: Reading) -> Stored:
    return load_many([path], reading)


def load_many(files: list[Path], reading: Reading) -> Stored:
    series = by_series(files, reading)
    name, images = _chosen(series, reading)
    variable = name if len(series) > 1 else None
    return replace(joined(images, reading), variable=variable)


def joined(images: list[Image], reading: Reading) -> Stored:
    """The images of one series, by slice, time and channel."""
    clocks = running_on([image.clocks for image in images])
    images = [replace(image, clocks=own) for image, own in zip(images, clocks, strict=True)]
    slices, spacing = _slices(images)
    frames = [
        Frame(image.part, image.at, image.clocks, depth, channel)
        for image, depth, channel in zip(
            images, slices, _with_repeats(images, slices, _channels(images, slices)), strict=True
        )
    ]

    def completed(stored: Stored) -> Stored:
        affine = _affine(images, slices) if spacing else stored.geometry.affine
        geometry = replace(stored.geometry, slice_spacing=spacing, affine=affine)
        return replace(stored, geometry=geometry)

    stored = completed(join(frames, reading, axes="ztc", dated=False))
    rescaled = len({image.undocumented_scale for image in images}) > 1
    return stored.noting(warning(UNKNOWN_SCALE)) if rescaled else stored


def by_series(files: list[Path], reading: Reading) -> dict[str, list[Image]]:
    groups = defaultdict(list)
    for image in _without_copies(files, reading):
        groups[image.series].append(image)
    if not groups:
        raise InputError("it is cut off, or holds no DICOM image.")
    named: dict[str, list[Image]] = {}
    for key in sorted(groups, key=lambda key: (natural_order(key[1]), key[0])):
        named[f"{key[1]}-{len(named)}" if key[1] in named else key[1]] = groups[key]
    return named


def _without_copies(files: list[Path], reading: Reading) -> Iterator[Image]:
    seen: dict[str, list[Path]] = defaultdict(list)
    pixels = Pixels(reading)
    for file in files:
        images = read_images(file, pixels)
        alike = seen[repr([(image.identity, image.clocks, image.plane) for image in images[:1]])]
        if not any(filecmp.cmp(file, other, shallow=False) for other in alike[:4]):
            alike.append(file)
            yield from images


def _chosen(series: dict[str, list[Image]], reading: Reading) -> tuple[str, list[Image]]:
    """A series' name may go on with its channel, as in series7-phase-echo2."""
    name, *words = (reading.variable or "").split("-")
    if words and reading.variable not in series and name in series:
        kinds = ({word.replace(" ", "") for word in image.kind.values()} for image in series[name])
        images = [
            image for image, kind in zip(series[name], kinds, strict=True) if kind >= set(words)
        ]
        if images:
            return name, images
    every = [image for images in series.values() for image in images]
    one_size = len(series) > 1 and len({image.part.size for image in every}) == 1
    name = choose([*series, *[ALL] * one_size], series, reading, "series")
    return name, series.get(name, every)


def _channels(images: list[Image], slices: list[tuple[int, int]]) -> list[str]:
    """Echoes, weightings, and magnitude and phase often share one series, but are no times."""
    facets = list(dict.fromkeys(facet for image in images for facet in image.kind))
    phases = {(z, image.clocks["trigger time"]) for z, image in zip(slices, images, strict=True)}
    if len(phases) == len(images) > len(set(slices)):  # a cine may vary these from phase to phase
        facets = [facet for facet in facets if not facet.startswith(("TE", "flip"))]
    telling: list[str] = []
    for facet in facets:
        before, after = (
            {tuple(map(image.kind.get, keys)) for image in images}
            for keys in (telling, [*telling, facet])
        )
        telling += [facet] * (len(after) > len(before))
    return [", ".join(filter(None, map(image.kind.get, telling))) for image in images]


def _with_repeats(
    images: list[Image], slices: list[tuple[int, int]], channels: list[str]
) -> list[str]:
    """Images that no clock but their count tells apart, at each of several times, are channels."""
    moments = defaultdict(list)
    for j in sorted(range(len(images)), key=lambda j: images[j].clocks["instance number"] or 0):
        clocks = tuple(tick for name, tick in images[j].clocks.items() if name not in COUNTERS)
        moments[slices[j], channels[j], clocks].append(j)
    repeats = {len(alike) for alike in moments.values()}
    timed = {(i.clocks["trigger time"], i.clocks["acquisition time"]) for i in images}
    cells = len(set(zip(slices, channels, strict=True)))
    if len(repeats) > 1 or not 1 < max(repeats) <= len(moments) / cells or len(timed) < 3:
        return channels
    turns = {j: turn for alike in moments.values() for turn, j in enumerate(alike, 1)}
    return [f"{channel} set {turns[j]}".strip() for j, channel in enumerate(channels)]


def _affine(images: list[Image], slices: list[tuple[int, int]]) -> tuple[float, ...] | None:
    """Of evenly spaced slices. From the first to the last, since a tilted gantry shears them."""
    first, last = (images[slices.index(end(slices))] for end in (min, max))
    return first.plane.affine(first.corner, (last.corner - first.corner) / (len(set(slices)) - 1))


def _slices(images: list[Image]) -> tuple[list[tuple[int, int]], float | None]:
    """Each image's orientation and slice, and the distance of the slices if it is even."""
    planes: list[np.ndarray] = []
    facing, depths = [], []
    for image in images:
        own = np.reshape(image.plane.directions, (2, 3))
        alike = (n for n, plane in enumerate(planes) if abs(plane - own).max() < SAME_DIRECTION)
        facing.append(next(alike, len(planes)))
        planes += [own] * (facing[-1] == len(planes))
        depths.append(float(np.cross(*planes[facing[-1]]) @ image.plane.corner) + image.depth)
    if len(planes) == 1 and np.ptp(depths) < TRACKED * min(image.step for image in images):
        return [(0, 0)] * len(images), None
    slices, starts = [(0, 0)] * len(images), [(-1, 0.0)]
    for j in sorted(range(len(images)), key=lambda j: (facing[j], depths[j])):
        if facing[j] != starts[-1][0] or depths[j] - starts[-1][1] > images[j].tolerance:
            starts.append((facing[j], depths[j]))
        slices[j] = (facing[j], len(starts))
    steps = np.diff([depth for _, depth in starts[1:]])
    even = len(planes) == 1 and len(steps) > 0 and np.ptp(steps) < 0.05 * steps.mean()
    return slices, round(float(steps.mean()), 6) if even else None
