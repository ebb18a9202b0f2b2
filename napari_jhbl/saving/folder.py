"""The output folder: which of its files are the result, and how one result replaces another."""

import re
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.saving.atomic import Draft, TargetExists, drafting, refuse_existing, remove
from napari_jhbl.saving.maps import is_map_file
from napari_jhbl.saving.picture import CHANNEL_MAP, MAPS
from napari_jhbl.saving.record import NAME, SAVED_REGION, Job, record_in, record_text
from napari_jhbl.saving.saved_input import SAVED_INPUTS

OVERVIEW, DATES = "overview.png", "change_dates.png"
TABLE, OUTLINES = "changed_regions.csv", "changed_regions.geojson"
EVENTS = "change_events.csv"
EVIDENCE, TILED_EVIDENCE = "evidence.npz", "evidence.zarr"
PYRAMIDS = tuple(f"{name}.ome.zarr" for name in MAPS)
CHANNEL_PYRAMID = re.compile(CHANNEL_MAP + r"\.ome\.zarr")
GROUP = ".zgroup"  # makes the folder a Zarr group of its pyramids
REPORTS = (OVERVIEW, DATES, TABLE, EVENTS, OUTLINES)
BESIDE_MAPS = (*PYRAMIDS, GROUP, *REPORTS, EVIDENCE, TILED_EVIDENCE, SAVED_REGION, *SAVED_INPUTS)
SLICE = re.compile(r"slice_([0-9]{3,})")
# A GIS keeps a raster's statistics and overviews beside it, and would show them for the next.
GIS_CACHES = (".aux.xml", ".ovr")
OLD_LEFTOVER = re.compile(r"\.(tiles|[0-9a-f]{12})\.partial")  # of a killed release 0.1


@dataclass(frozen=True)
class Output:
    """A folder that one job holds. It writes into `draft.new`, and last its record."""

    draft: Draft
    staying: list[str]  # the files of the earlier result that are part of this one too
    inputs: list[Path]
    overwrite: bool
    replaces: bool  # an earlier result

    def require_names(self, names: Collection[str]) -> None:
        """Refuse if files of these names would replace what they must not."""
        folder = self.draft.folder
        refuse_existing((folder / name for name in names), self.overwrite, self.inputs)
        for name in names if self.replaces else ():
            if name not in (*self.draft.outdated, *self.staying) and (folder / name).exists():
                raise InputError(
                    f"{folder / name} is in the way, and is no part of the result there. "
                    "Move it, or choose another place."
                )

    def require_space(self, size: int) -> None:
        if size > (free := shutil.disk_usage(self.draft.new).free):
            raise InputError(
                f"Cannot write into {self.draft.folder}: the result takes at least "
                f"{size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB is free."
            )

    def write_record(self, job: Job, learned: dict[str, Any]) -> None:
        files = sorted({*self.staying, *(path.name for path in self.draft.new.iterdir())} - {NAME})
        text = record_text(job, self.draft.folder, {"files": files, **learned})
        (self.draft.new / NAME).write_text(text, encoding="utf-8")


@contextmanager
def claiming(
    folder: Path,
    names: Collection[str],
    overwrite: bool,
    inputs: Sequence[str],
    resume: bool = False,
    keeping: Collection[str] = (),
) -> Iterator[Output]:
    """Check and hold a folder for a result that may have these files. Commits it on success.

    The earlier result goes, but for the files in `keeping` and those that are this one's input.
    """
    with drafting(folder, NAME) as draft:
        record, sources = record_in(folder), [Path(path).resolve() for path in inputs]
        earlier = [name for name in result_files(record) if (folder / name).exists()]
        if record and not overwrite:
            raise TargetExists(
                f"A result of {Path(record['inputs'][0]).name} exists in {folder} already. "
                "Choose another place, or overwrite."
            )
        staying = [n for n in earlier if n in keeping or _holds(folder / n, sources)]
        leaving = [name for name in earlier if name not in staying]
        caches = [name + end for name in leaving if name.endswith(".tif") for end in GIS_CACHES]
        draft.outdated = [NAME, *leaving, *caches]
        output = Output(draft, staying, sources, overwrite, replaces=bool(record))
        output.require_names([NAME, *leaving, *names])
        for path in folder.glob(".*.partial"):
            if OLD_LEFTOVER.fullmatch(path.name):
                remove(path)
        draft.begin(resume)
        yield output
        draft.commit()


def result_files(record: dict[str, Any]) -> list[str]:
    """Whatever an edited record lists, no file of another name is ever removed."""
    listed = map(str, record.get("files") or ())
    return [n for n in listed if n in BESIDE_MAPS or is_map_file(n) or CHANNEL_PYRAMID.fullmatch(n)]


def slice_folder(folder: Path, index: int) -> Path:
    return folder / f"slice_{index:03}"


def slice_folders(folder: Path) -> dict[int, Path]:
    """Those that hold a result, in order."""
    found = ((SLICE.fullmatch(path.parent.name), path.parent) for path in folder.glob(f"*/{NAME}"))
    return dict(sorted((int(match[1]), path) for match, path in found if match))


def _holds(path: Path, sources: list[Path]) -> bool:
    resolved = path.resolve()
    return any(source.is_relative_to(resolved) for source in sources)
