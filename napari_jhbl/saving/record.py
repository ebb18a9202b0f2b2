"""`run.json`: all that is needed to repeat a run, and what that run learned."""

import hashlib
import json
import platform
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from napari_jhbl.model.data import Data, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.saving.atomic import writing

VERSION = 1
NAME = "run.json"
LARGEST = 2**26  # bytes


@dataclass(frozen=True)
class Job:
    """One recovery: its input, and how that is read and recovered."""

    inputs: tuple[str, ...]  # absolute paths, or one "sample:name"
    reading: Reading = field(default_factory=Reading)
    settings: Settings = field(default_factory=Settings)

    def as_json(self) -> dict[str, Any]:
        return {
            "inputs": list(self.inputs),
            "reading": self.reading.model_dump(),
            "settings": self.settings.model_dump(),
        }

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> Self:
        inputs = tuple(map(str, record["inputs"]))
        return cls(inputs, Reading(**record["reading"]), Settings(**record["settings"]))


def fingerprint(data: Data) -> str:
    """Of the values that were read, so that a repeat can tell if the input has changed."""
    digest = hashlib.sha256(str(data.shape).encode())
    for array in (data.kspace, data.mask) if isinstance(data, Measurements) else (data.images,):
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.hexdigest()


def findings(data: Data, result: Result) -> dict[str, Any]:
    return {
        "input_sha256": fingerprint(data),
        "shape": data.shape,
        "noise_level": result.noise_level,
        "converged": result.converged,
        "seconds": round(result.seconds, 3),
        "notes": [*data.notes, *result.notes],
        "convergence": [asdict(stage) for stage in result.convergence],
    }


def save_record(path: Path, job: Job, learned: dict[str, Any], overwrite: bool) -> None:
    libraries = {name: version(name) for name in ("napari-jhbl", "numpy", "scipy", "numba")}
    versions = {"python": platform.python_version(), **libraries}
    record = {"format_version": VERSION, **job.as_json(), "versions": versions, **learned}
    with writing(path, overwrite) as partial:
        partial.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def load_record(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            record = json.loads(file.read(LARGEST))
        if record["format_version"] > VERSION:
            raise InputError("a newer napari-jhbl wrote it. Upgrade to repeat that run.")
        Job.of_record(record)
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {path}: it is not valid JSON. {error}.") from error
    except (OSError, ValueError, KeyError, TypeError) as error:
        reason = error if isinstance(error, InputError | OSError) else "it is no record of a run."
        raise InputError(f"Cannot read {path}: {reason}") from error
    return record
