"""Visits with a file each: side by side, or in a folder for each, as BIDS has its sessions."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.formats import format_of, load_file
from napari_jhbl.reading.frames.joining import stem
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.deciding import decide
from napari_jhbl.reading.meaning.stored import choose, naming
from napari_jhbl.reading.names.dates import date_columns
from napari_jhbl.reading.names.patterns import NO_FRAME
from napari_jhbl.reading.series.listing import file_families, readable_files, relative_names
from napari_jhbl.reading.visits.evidence import Candidate, Found, why_visits
from napari_jhbl.reading.visits.names import (
    OCCASION,
    SUBJECT,
    VISIT,
    kind_of_scan,
    label,
    visit_order,
)
from napari_jhbl.saving.digests import RECORD

DEEPEST = 3  # as in sub-01/ses-01/anat
IN_SUBFOLDERS = ("mri.nifti", "pictures.tiff", "pictures.picture", "arrays.npy")
NO_ANATOMY = re.compile(r"(^|/)(func|dwi|fmap|perf|derivatives|sourcedata)/")


def in_subfolders(folder: Path) -> list[Path]:
    """The scans further down, unless they are those of several subjects."""
    found = (readable_files(folder, "*/" * depth + "*") for depth in range(1, DEEPEST + 1))
    files = [
        file
        for kinds in found
        for file, kind in kinds.items()
        if kind in IN_SUBFOLDERS
        and not NO_ANATOMY.search(file.relative_to(folder).as_posix())
        and not file.with_name(RECORD).exists()
    ]
    subjects = {label(file.relative_to(folder).as_posix(), SUBJECT) for file in files}
    return files if len(subjects - {""}) <= 1 else []


def among_files(files: list[Path], reading: Reading, picked: bool) -> Found | None:
    """Files that the user `picked` are all taken. Of a folder's, those of one kind are."""
    scanner = all(format_of(file) == "mri.nifti" for file in files)
    words = OCCASION if scanner else VISIT
    names = dict(zip(files, relative_names(files), strict=True))
    labels = {file: label(stem(name), words) for file, name in names.items()}
    if not (scanner or reading.visits == "yes" or len(set(labels.values())) > 1):
        return None
    groups = {"all": files} if picked else _by_kind(names, labels, reading)
    if not groups:
        return None
    own = reading.model_copy(update={"variable": None}) if reading.variable in groups else reading
    kind = reading.variable if reading.variable in groups else next(iter(groups))
    taken = groups[kind]
    if not picked or all(labels.values()) or all(re.search(r"\d", f.stem) for f in files):
        taken = sorted(taken, key=lambda file: visit_order(names[file]))
    dates, scans = date_columns([stem(names[file]) for file in taken]) if scanner else {}, []
    for j, file in enumerate(taken):
        if (scan := _candidate(file, names[file], own)) is None:
            return None
        clocks = {clock: column[j] for clock, column in dates.items()}
        clocks_beside = {"date in the header": _date_beside(file)}
        scans.append(replace(scan, label=labels[file], clocks={**clocks, **clocks_beside}))
    if (reason := why_visits(scans, reading)) is None:
        return None
    if len(groups) > 1:
        choose(groups, groups, reading, "kind of scan")
    others = [names[file] for file in files if file not in taken]
    notes = [f"Passed over, since they are not named like the visits: {listing(others)}."]
    return Found(scans, reason, kind if len(groups) > 1 else None, tuple(notes * bool(others)))


def _by_kind(
    names: dict[Path, str], labels: dict[Path, str], reading: Reading
) -> dict[str, list[Path]]:
    """The sets of files that may each be a series of visits."""
    families = file_families(list(names))
    if reading.variable in families:
        return {reading.variable: families[reading.variable]}
    files = [file for file in names if not NO_FRAME.search(file.name)]
    visits = {f: labels[f] or names[f].rpartition("/")[0].partition("/")[0] for f in files}
    if len(set(visits.values())) < 2:
        most = max(map(len, families.values()))
        return {name: group for name, group in families.items() if len(group) == most > 1}
    kinds = defaultdict(list)
    for file in files:
        kinds[kind_of_scan(stem(names[file]))].append(file)
    shared = {kind: own for kind, own in kinds.items() if len({visits[f] for f in own}) > 1}
    if len(set(visits.values())) == len(files) and all(visits.values()):
        return {"all": files}
    return shared or {"all": files}


def _candidate(file: Path, name: str, reading: Reading) -> Candidate | None:
    """The user's axes are those of the whole sequence, so one file has them without time."""
    with naming(name):
        stored = load_file(file, reading.model_copy(update={"axes": None, "slice": None}))
        if reading.axes and stored.axes and UNNAMED not in stored.axes:
            return None
        own = {"axes": reading.axes and reading.axes.replace("t", ""), "slice": None}
        scan = Candidate(name, *decide(stored, reading.model_copy(update=own)))
    return scan if scan.is_one_frame else None


def _date_beside(file: Path) -> datetime | None:
    """From the JSON file that dcm2niix writes beside a scan."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        said = json.loads(file.with_name(stem(file.name) + ".json").read_bytes())
        return datetime.fromisoformat(said["AcquisitionDateTime"]).replace(tzinfo=None)
    return None
