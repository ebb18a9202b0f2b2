"""The files that a SAR product has beside its images: masks, and pictures to browse."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import archives, format_of
from napari_jhbl.reading.frames.joining import stem
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.masks import mask_named
from napari_jhbl.reading.names.patterns import NO_FRAME
from napari_jhbl.reading.names.polarisations import POLARISATION, polarisation

BURST = re.compile(r"T\d{3}-\d{6}-IW\d")
Mask = tuple[Path, tuple[int, ...]]  # with its usable values


def without_side_files(files: Sequence[Path]) -> list[Path]:
    """Without the masks, previews and maps of terrain whose names start as a SAR image's does."""
    found = ((file, POLARISATION.search(file.name)) for file in files)
    images = {file: match for file, match in found if match and not NO_FRAME.search(file.stem)}
    products = {(file.parent, file.name[: match.start()]) for file, match in images.items()}
    rasters = any(format_of(file) == "pictures.tiff" for file in list(images)[:8])

    def is_side_file(file: Path) -> bool:
        picture = rasters and file.suffix.lower() in (".png", ".jpg", ".jpeg")
        if not (picture or mask_named(file.stem) or NO_FRAME.search(file.stem)):
            return False
        starts = (f"{file.stem}_"[:end] for end in range(len(file.stem) + 2))
        static = (mask_named(file.stem) or ("", ()))[1]
        return bool(static) or any((file.parent, start) in products for start in starts)

    return [file for file in files if not is_side_file(file)] if images else list(files)


def masks_beside(files: Sequence[Path], reading: Reading) -> dict[Path, list[Mask]]:
    """For each SAR image, whether or not the masks are among the `files`."""

    @lru_cache(None)
    def masks_in(folder: Path) -> list[tuple[Path, str, tuple[int, ...]]]:
        archive = folder if archives.is_archive(folder) else archives.archive_of(folder)
        beside = archives.members(archive, reading) if archive else folder.glob("[!.]*")
        named = ((f, mask_named(stem(f.name))) for f in beside if f.parent == folder)
        return [(f, *mask) for f, mask in named if mask and format_of(f) == "pictures.tiff"]

    return {
        file: [
            (mask, usable)
            for mask, product, usable in masks_in(file.parent)
            if mask != file and _belongs(file, product, bool(usable))
        ]
        for file in files
        if polarisation(file.name) or "opera" in file.name.lower()
    }


def _belongs(image: Path, product: str, known: bool) -> bool:
    """A mask of unknown meaning must be that of one date. OPERA also has one for each burst."""
    if "STATIC" in product:
        return BURST.findall(product) == BURST.findall(image.name)
    dated = is_dated(product) or is_dated(image.parent.name)
    return image.name.startswith(product) and (known or dated)
