"""Visits among DICOM files: the same kind of series in several studies, days or folders."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from napari_jhbl.model.errors import ChoiceNeeded, InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.formats.mri.dicom import ALL, by_series, joined
from napari_jhbl.reading.formats.mri.dicom.header import Image, read_images
from napari_jhbl.reading.formats.mri.dicom.pixels import Pixels
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.series.listing import relative_names
from napari_jhbl.reading.visits.evidence import ANOTHER_DAY, Candidate, Found, why_visits
from napari_jhbl.reading.visits.names import OCCASION, label, visit_order

AND = "-and-"  # between the series that are chosen as visits
GLANCE = 12  # headers that tell whether a folder is just one series


@dataclass(frozen=True)
class _Series:
    """As far as it was taken on one occasion."""

    name: str
    occasion: tuple[str, int, str]  # its study, its day, and its folder's words for a visit
    protocol: str
    scan: Candidate


def among_studies(files: list[Path], reading: Reading) -> Found | None:
    named = (reading.variable or "").split(AND)
    if len(named) == 1 and (reading.variable not in (None, ALL) or _one_series(files, reading)):
        return None
    series = list(_series(files, reading))
    if len(named) > 1:
        return _named(series, named)
    choices: dict[str, Found] = {}
    for group in _alike(series, reading):
        scans = sorted((one.scan for one in group), key=lambda scan: visit_order(scan.name))
        if reason := why_visits(scans, reading):
            variable = AND.join(dict.fromkeys(one.name for one in group))
            others = [one.name for one in series if one.scan not in scans]
            notes = (f"Other series were passed over: {listing(others)}.",) * bool(others)
            choices[variable] = Found(scans, reason, variable if others else None, notes)
    if len(choices) > 1:
        every = (*choices, *dict.fromkeys(one.name for one in series))
        said = "its visits have more than one kind of scan. Set variable to one of"
        raise ChoiceNeeded(f"{said}: {listing(choices)}.", every)
    return next(iter(choices.values()), None)


def _one_series(files: list[Path], reading: Reading) -> bool:
    """A glance spares an ordinary series from having all its headers read twice."""
    glanced = [*files[:: max(1, len(files) // GLANCE)], files[-1]]
    images = [image for file in glanced for image in read_images(file, Pixels(reading))[:1]]
    folders = {label(name, OCCASION) for name in relative_names(files)}
    return len({image.series for image in images}) == len(folders) == 1 and not _new_days(images)


def _new_days(images: list[Image]) -> list[datetime]:
    """The moments that follow a long pause."""
    moments = sorted(image.exam.moment for image in images if image.exam.moment)
    return [later for earlier, later in pairwise(moments) if later - earlier > ANOTHER_DAY]


def _series(files: list[Path], reading: Reading) -> Iterator[_Series]:
    """All that can be read, and are no scouts."""
    every, paths = by_series(files, reading), dict(zip(files, relative_names(files), strict=True))
    days = _new_days([image for images in every.values() for image in images])
    own = reading.model_copy(update={"slice": None, "axes": None, "order": None})
    for name, images in every.items():
        occasions = defaultdict(list)
        for image in images:
            day = bisect_right(days, image.exam.moment) if image.exam.moment else 0
            occasions[images[0].exam.study, day, label(paths[image.path], OCCASION)].append(image)
        for occasion, taken in occasions.items():
            if "localizer" in taken[0].kind["origin"]:
                continue
            moment = min(filter(None, (image.exam.moment for image in taken)), default=None)
            folder = paths[taken[0].path].rpartition("/")[0]
            shown = f"{folder}/{name}" if folder else name
            shown += f" of {moment:%Y-%m-%d}" if moment and len(occasions) > 1 else ""
            with suppress(InputError):  # it says why when it is opened alone
                stored, layout = decide(joined(taken, own), own)
                scan = Candidate(shown, stored, layout, occasion[2], occasion[0], {"date": moment})
                yield _Series(name, occasion, taken[0].exam.protocol, scan)


def _alike(series: list[_Series], reading: Reading) -> list[list[_Series]]:
    """Sets with one series from each occasion."""
    occasions = Counter(one.occasion for one in series)
    if len(occasions) == 1:  # a patient who was scanned again at once
        volumes = all(one.scan.layout.size("z") > 1 for one in series)
        again = volumes and len({one.protocol for one in series}) == 1
        return [series] if again or reading.visits == "yes" else []
    if len(occasions) == len(series):
        return [series]
    groups, seen = defaultdict(list), Counter[object]()
    for one in series:
        seen[one.occasion, one.protocol] += 1
        groups[one.protocol, seen[one.occasion, one.protocol]].append(one)
    return list(groups.values())


def _named(series: list[_Series], names: list[str]) -> Found:
    scans = [one.scan for name in names for one in series if one.name == name]
    known = dict.fromkeys(one.name for one in series)
    if missing := [name for name in names if name not in known]:
        said = f"it has no series {missing[0]!r}. Its series are {listing(known)}."
        raise ChoiceNeeded(said, tuple(known))
    if several := [scan.name for scan in scans if not scan.is_one_frame]:
        raise InputError(f"{several[0]} has several frames, so it cannot be one visit.")
    return Found(scans, "as set")
