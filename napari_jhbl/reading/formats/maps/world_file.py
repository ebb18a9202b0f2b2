"""The world file and the .prj file that may lie beside a picture."""

import math
from contextlib import suppress
from pathlib import Path


def world_file_of(path: Path) -> Path | None:
    ending = path.suffix.lower()
    worlds = (f"{ending[:2]}{ending[-1:]}w", f"{ending}w", ".wld") if ending else ()
    return _beside(path, *worlds)


def world_transform(world: Path) -> tuple[float, ...] | None:
    """Its six numbers place the first pixel's centre. Some programs write decimal commas."""
    with suppress(ValueError):
        a, d, b, e, c, f = numbers = [float(n.replace(",", ".")) for n in _text(world).split()[:6]]
        if all(map(math.isfinite, numbers)) and a * e != b * d:
            return a, b, c - (a + b) / 2, d, e, f - (d + e) / 2
    return None


def projection_of(path: Path) -> str:
    """As WKT, or empty."""
    return _text(found).strip() if (found := _beside(path, ".prj")) else ""


def _beside(path: Path, *endings: str) -> Path | None:
    named = (path.with_suffix(case) for ending in endings for case in (ending, ending.upper()))
    return next(filter(Path.is_file, named), None)


def _text(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(2**16)
    wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return head.decode("utf-16" if wide else "utf-8-sig", errors="replace")
