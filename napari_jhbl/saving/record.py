"""`run.json`: all that is needed to repeat a run, and what that run learned."""

import json
import os
import platform
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.settings import Settings
from napari_jhbl.saving.digests import RECORD, stamp
from napari_jhbl.saving.formats import checked_formats
from napari_jhbl.saving.picture import FIRST_MAPS

VERSION = 3
NAME = RECORD
SAVED_REGION = "saved_region.npy"  # the area that was looked within
PACKAGE = "napari-jhbl"
LARGEST = 2**26  # bytes


@dataclass(frozen=True)
class Job:
    """One recovery: its input, and how that is read and recovered."""

    inputs: tuple[str, ...]  # absolute paths, or one "sample:name"
    reading: Reading = field(default_factory=Reading)
    settings: Settings = field(default_factory=Settings)
    # For data that came from no file and are saved as bare arrays: all else known of them.
    array: dict[str, Any] | None = None
    formats: tuple[str, ...] = ()  # in which the maps are written besides TIFF

    def as_json(self) -> dict[str, Any]:
        return {
            "inputs": list(self.inputs),
            "reading": self.reading.model_dump(),
            "settings": self.settings.model_dump(),
            "formats": list(self.formats),
            **({"array": self.array} if self.array else {}),
        }

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> Self:
        reading, settings = Reading(**record["reading"]), Settings(**record["settings"])
        inputs, formats = tuple(map(str, record["inputs"])), record.get("formats", ())
        return cls(inputs, reading, settings, record.get("array"), checked_formats(formats))


def record_text(job: Job, folder: Path, learned: dict[str, Any]) -> str:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
    versions = {"python": platform.python_version(), PACKAGE: version(PACKAGE), **libraries}
    record = {"format_version": VERSION, **job.as_json(), "folder": str(absolute(folder))}
    record |= {"versions": versions, **learned}
    return json.dumps(record, indent=1, default=lambda array: array.tolist()) + "\n"


def load_record(path: Path) -> dict[str, Any]:
    """In the present version's form, with the inputs where they are today."""
    try:
        with path.open("rb") as file:
            record = json.loads(file.read(LARGEST))
        if record["format_version"] > VERSION:
            raise InputError("a newer napari-jhbl wrote it. Upgrade to open it.")
        if not Job.of_record(record).inputs:
            raise InputError("it names no input.")
        record = _from_version_1(record) if record["format_version"] < 2 else record
        folder = absolute(path.parent)
        settings = record["settings"] | _region_today(record, folder)
        return record | {"inputs": _relocated(record, folder), "settings": settings}
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {path}: it is not valid JSON. {error}.") from error
    except (OSError, ValueError, KeyError, TypeError) as error:
        reason = error if isinstance(error, InputError | OSError) else "it is no record of a run."
        raise InputError(f"Cannot read {path}: {reason}") from error


def record_in(folder: Path) -> dict[str, Any]:
    """Empty if the folder has none that can be read."""
    try:
        return load_record(folder / NAME)
    except InputError:
        return {}


def inputs_near(record: dict[str, Any], folder: Path) -> list[str] | None:
    """A guess at where missing inputs went: the longest end of their paths that is found above.

    Version 1 did not say where it lay, so this is all there is to follow a moved study by.
    """
    inputs = [Path(path) for path in record["inputs"]]
    if all(path.exists() or not path.is_absolute() for path in inputs):
        return None
    for start in range(1, len(inputs[0].parts)):
        for above in (absolute(folder), *absolute(folder).parents):
            found = [above.joinpath(*path.parts[start:]) for path in inputs]
            if all(map(os.path.exists, found)):
                return list(map(str, found))
    return None


def other_version(record: dict[str, Any]) -> str | None:
    """The release that wrote a record, unless it is this one."""
    theirs = str(record.get("versions", {}).get(PACKAGE, "of unknown version"))
    return None if (theirs, record["format_version"]) == (version(PACKAGE), VERSION) else theirs


def absolute(path: Path) -> Path:
    """Links are not followed, so a path stays as its user knows it."""
    return Path(os.path.normpath(path.absolute()))


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """It did not list its files, nor say where it lay."""
    names = [
        n for n in FIRST_MAPS if n != "reconstruction" or record["settings"].get("reconstruct")
    ]
    ending, other = (".ome.zarr", [".zgroup"]) if "tile" in record else (".tif", ["overview.png"])
    return record | {"files": [*(name + ending for name in names), *other]}


def _relocated(record: dict[str, Any], folder: Path) -> list[str]:
    """The inputs may have moved along with the output folder, as the parts of a study do."""
    inputs, before = [Path(path) for path in record["inputs"]], Path(record.get("folder", folder))
    if before == folder or not all(p.is_absolute() and p.anchor == before.anchor for p in inputs):
        return list(map(str, inputs))
    moved = [absolute(folder / os.path.relpath(path, before)) for path in inputs]
    stayed = all(path.exists() and not path.is_relative_to(before) for path in inputs)
    if not all(map(Path.exists, moved)):
        return list(map(str, inputs))
    same = not stayed or stamp(list(map(str, moved)), folder) == record.get("input_stamp")
    return list(map(str, moved if same else inputs))


def _region_today(record: dict[str, Any], folder: Path) -> dict[str, str]:
    """The folder's own copy stands in for an area that was no file, or whose file is gone."""
    named = record["settings"].get("within")
    if not named or SAVED_REGION not in record.get("files", ()):
        return {}
    own = Path(named).name == SAVED_REGION or not Path(named).exists()
    return {"within": str(folder / SAVED_REGION)} if own else {}
