"""Writing files all or not at all, by one job at a time, and never over others unasked.

The new files are made in a hidden folder beside their place. When they are whole, a plan is
written, and renames carry it out. If the process dies among those, the next one completes them.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from napari_jhbl.model.errors import InputError
from napari_jhbl.saving.disk_errors import blaming, diagnosing
from napari_jhbl.saving.lock import release, try_lock
from napari_jhbl.saving.names import safe_names


class TargetExists(InputError):
    """A file is in the way, and the user has not asked to overwrite it."""


class Draft:
    """Files on their way into `folder`. The one named `last` stands for all, and arrives last."""

    def __init__(self, folder: Path, last: str) -> None:
        self.folder, self.last = folder, last
        self.hidden = folder.absolute() / f".{safe_names([last])[0]}.partial"
        self.new = self.hidden / "new"  # write here
        self.kept = self.hidden / "kept"  # work to go on from; it outlasts a job that fails
        self.outdated: list[str] = []  # these leave the folder when the new files come
        self._old, self._plan = self.hidden / "old", self.hidden / "plan.json"

    @property
    def interrupted(self) -> bool:
        return self._plan.exists()

    def begin(self, resume: bool = False) -> None:
        """Clear what a killed job left, unless this one goes on from there."""
        for path in (self._old, self.new) if resume else (self._old, self.new, self.kept):
            remove(path)
        self.new.mkdir()

    @contextmanager
    def syncing(self) -> Iterator[None]:
        """Meanwhile, get the files so far onto the disk, so that `commit` need not wait for it."""
        with ThreadPoolExecutor(1) as background:
            synced = background.submit(_sync, list(self.new.iterdir()))
            yield
            synced.result()

    def commit(self) -> None:
        new = sorted((path.name for path in self.new.iterdir()), key=self.last.__eq__)
        _sync(self.new.iterdir())
        if new == [self.last] and not self.outdated:
            (self.new / self.last).replace(self.folder / self.last)
            return
        old = sorted({*self.outdated, *new}, key=self.last.__ne__)
        self._old.mkdir()
        self._plan.with_suffix(".part").write_text(json.dumps([old, new]))
        self._plan.with_suffix(".part").replace(self._plan)
        self.carry_out()

    def carry_out(self) -> None:
        """All the old files go before the first new one comes, so the two are never mixed."""
        old, new = ([Path(n).name for n in names] for names in json.loads(self._plan.read_text()))
        arrived = [name for name in new if not (self.new / name).exists()]
        try:
            _move([name for name in old if name not in arrived], self.folder, self._old)
            _move(new, self.new, self.folder)
        except BaseException:
            _move([n for n in new[::-1] if not (self.new / n).exists()], self.folder, self.new)
            _move(old[::-1], self._old, self.folder)
            self._plan.unlink()
            raise
        remove(self.kept)
        self._plan.unlink()


@contextmanager
def drafting(folder: Path, last: str) -> Iterator[Draft]:
    """Hold the place for one job. Nothing in it changes before `commit`."""
    draft = Draft(folder, last)
    with blaming(folder), ExitStack() as undo:
        for made in list(takewhile(lambda path: not path.exists(), draft.hidden.parents))[::-1]:
            undo.callback(_remove_if_empty, made)
        draft.hidden.mkdir(parents=True, exist_ok=True)
        undo.callback(_remove_if_empty, draft.hidden)
        if not (lock := try_lock(draft.hidden / "lock")):
            raise InputError(
                f"Another job is writing {folder / last}. Wait for it, or choose another place."
            )
        undo.callback(release, lock)
        undo.callback(_tidy, draft)
        if draft.interrupted:
            draft.carry_out()
        with diagnosing(folder, draft.new):
            yield draft


@contextmanager
def replacing(
    paths: Sequence[Path], overwrite: bool = False, inputs: Iterable[Path] = ()
) -> Iterator[Draft]:
    """A draft for these files of one folder, which is committed unless its job fails."""
    with drafting(paths[-1].parent, paths[-1].name) as draft:
        refuse_existing(paths, overwrite, inputs)
        draft.outdated = [path.name for path in paths] if len(paths) > 1 else []
        draft.begin()
        yield draft
        draft.commit()


@contextmanager
def writing(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Give a hidden name to write to, and rename it to `path` once it is whole and on disk."""
    with replacing([path], overwrite) as draft:
        yield draft.new / path.name


def require_writable(folder: Path) -> None:
    with blaming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


def refuse_existing(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    existing = [path for path in paths if path.exists()]
    if clash := {path.resolve() for path in existing} & {path.resolve() for path in inputs}:
        raise InputError(f"The output would replace the input {clash.pop()}. Choose another place.")
    if existing and not overwrite:
        more = f" and {len(existing) - 1} more exist" if len(existing) > 1 else " exists"
        raise TargetExists(f"{existing[0]}{more} already. Choose another place, or overwrite.")
    for path in existing:
        if not path.stat().st_mode & 0o222:
            raise InputError(f"Cannot write {path}: it is read-only.")
        if path.is_dir() and path.suffix != ".zarr":
            raise InputError(f"Cannot write {path}: a folder has that name.")


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _sync(paths: Iterable[Path]) -> None:
    for path in filter(Path.is_file, paths):
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _tidy(draft: Draft) -> None:
    for path in () if draft.interrupted else list(draft.hidden.iterdir()):
        if path not in (draft.kept, draft.hidden / "lock"):
            with suppress(OSError):
                remove(path)


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if os.path.lexists(source / name):
            (source / name).replace(target / name)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
