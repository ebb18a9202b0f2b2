"""Files within a zip or tar archive. The path of a member is the archive's, followed by its own."""

import atexit
import os
import shutil
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import number

ENDINGS = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
SCRATCH = "JHBL_UNPACK_FOLDER"
MOST_MEMBERS = 200_000


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ENDINGS) and path.is_file()


def archive_of(member: Path) -> Path | None:
    return next(filter(is_archive, member.parents), None)


def gdal_name(path: Path) -> str | Path:
    """By which GDAL opens a file, or a zip's member in place."""
    if archive_of(path) is None:
        return path.absolute()
    return "/vsizip/" + path.absolute().as_posix()


def members(archive: Path, reading: Reading) -> list[Path]:
    """The plain files in it."""
    return [archive / name for name in _sizes(*_version(archive), reading.size_limit_gb)]


def unpacked(archive: Path, reading: Reading) -> Path:
    """A temporary folder of the archive's name, which lasts as long as this process."""
    size = sum(_sizes(*_version(archive), reading.size_limit_gb).values())
    _check_size(size, reading.size_limit_gb)
    scratch_folder().mkdir(0o700, exist_ok=True)
    if size > shutil.disk_usage(scratch_folder()).free:
        raise InputError(
            f"there is no room to unpack its {number(size / 1e9)} GB in {scratch_folder()}."
        )
    return _unpacked(*_version(archive))


def _version(archive: Path) -> tuple[Path, tuple[int, int]]:
    status = archive.stat()
    return archive.absolute(), (status.st_mtime_ns, status.st_size)


def _check_size(size: int, limit_gb: float) -> None:
    if size > limit_gb * 1e9:
        raise InputError(
            f"unpacked, it is above the size limit of {limit_gb:g} GB. Raise size_limit_gb."
        )


@lru_cache(1024)
def _sizes(archive: Path, _: object, limit_gb: float) -> dict[str, int]:
    sizes, total = {}, 0
    for name, size, _file in _entries(archive, opened=False):
        sizes[name], total = size, total + size
        if archive.suffix.lower() not in (".zip", ".tar"):  # to list it is to unpack it
            _check_size(total, limit_gb)
        if len(sizes) > MOST_MEMBERS:
            raise InputError(f"it holds more than {MOST_MEMBERS:,} files. Unpack those you need.")
    return sizes


_versions: dict[Path, object] = {}  # of the archives that are unpacked, by their folders


def _unpacked(archive: Path, version: object) -> Path:
    folder = scratch_folder().joinpath(*archive.resolve().parent.parts[1:], archive.name)
    if _versions.get(folder) != version:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for name, _, source in _entries(archive, opened=True):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as target:
                shutil.copyfileobj(source, target)
        _versions[folder] = version
    return folder


@cache
def scratch_folder() -> Path:
    """It is made only when needed. A helper process, which may be killed, uses its parent's."""
    import tempfile

    own = Path(tempfile.gettempdir(), f"jhbl-{os.urandom(8).hex()}")
    atexit.register(shutil.rmtree, own, ignore_errors=True)
    return Path(os.environ.get(SCRATCH, own))


def _entries(archive: Path, opened: bool) -> Iterator[tuple[str, int, Any]]:
    """Each file's name and size, and its content if it is to be `opened`."""
    if archive.suffix.lower() == ".zip":
        import zipfile

        with zipfile.ZipFile(archive) as zipped:
            for entry in (entry for entry in zipped.infolist() if not entry.is_dir()):
                if entry.flag_bits & 1:
                    raise InputError("it needs a password. Unpack it first.")
                if name := _inside(entry.filename):
                    with zipped.open(entry) if opened else nullcontext() as content:
                        yield name, entry.file_size, content
        return
    import tarfile

    with tarfile.open(archive) as tarred:
        for member in tarred:
            if member.isfile() and (name := _inside(member.name)):
                yield name, member.size, tarred.extractfile(member) if opened else None


def _inside(name: str) -> str | None:
    """None for a name that would lead out of the archive, or for what macOS adds."""
    parts = PurePosixPath(name.replace("\\", "/").lstrip("/")).parts
    astray = not parts or ".." in parts or PureWindowsPath(name).drive
    return None if astray or "__MACOSX" in parts or parts[-1][:2] == "._" else "/".join(parts)
