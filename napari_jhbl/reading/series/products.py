"""The files that a SAR product has beside its images: masks, and pictures to browse."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import archives, format_of
from napari_jhbl.reading.frames.joining import stem
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.masks import MaskName, mask_named
from napari_jhbl.reading.names.patterns import NO_FRAME
from napari_jhbl.reading.names.polarisations import POLARISATION
from napari_jhbl.reading.names.sar_products import is_sar

BURST = re.compile(r"T\d{3}-\d{6}-IW\d")
SIDE_LAYER = re.compile(r"(?<![a-z])(area|rgb|linci|date)(?![a-z])", re.I)
STATIC = "RTC-S1-STATIC"  # OPERA's layers of terrain, one set for each burst
Mask = tuple[Path, MaskName]


def without_side_files(files: Sequence[Path]) -> list[Path]:
    """Without the masks, previews and maps of terrain whose names start as a SAR image's does."""
    found = ((file, POLARISATION.search(file.name)) for file in files)
    images = {file: match for file, match in found if match and not NO_FRAME.search(file.stem)}
    products = {
        (file.parent, file.name[: match.start()].removesuffix("sl_").rstrip("_"))
        for file, match in images.items()
    }
    rasters = any(format_of(file) == "pictures.tiff" for file in list(images)[:8])
    sar = any(is_sar(file.name) for file in files)

    def is_side_file(file: Path) -> bool:
        mask = mask_named(file.stem)
        if STATIC in file.name or (sar and mask and mask.usable):
            return True
        picture = rasters and file.suffix.lower() in (".png", ".jpg", ".jpeg")
        layer = file not in images and SIDE_LAYER.search(file.stem)
        starts = (file.stem[:end] for end in range(len(file.stem) + 1))
        beside = picture or layer or mask or NO_FRAME.search(file.stem)
        return bool(beside) and any((file.parent, start) in products for start in starts)

    return [file for file in files if not is_side_file(file)] or list(files)


def masks_beside(files: Sequence[Path], reading: Reading) -> dict[Path, list[Mask]]:
    """For each SAR image, whether or not the masks are among the `files`."""

    @cache
    def masks_in(folder: Path) -> list[Mask]:
        archive = folder if archives.is_archive(folder) else archives.archive_of(folder)
        beside = archives.members(archive, reading) if archive else folder.glob("[!.]*")
        rasters = (f for f in beside if f.parent == folder and "tif" in f.suffix.lower())
        return [(file, name) for file in rasters if (name := mask_named(stem(file.name)))]

    return {
        file: [(mask, name) for mask, name in masks_in(file.parent) if _belongs(file, name)]
        for file in files
        if is_sar(file.name) and not mask_named(stem(file.name))
    }


def _belongs(image: Path, mask: MaskName) -> bool:
    """A mask of unknown meaning must be that of one date."""
    if STATIC in mask.before:
        return BURST.findall(mask.before) == BURST.findall(image.name)
    if not mask.goes_with(image.name):
        return False
    dated = is_dated(mask.before) or is_dated(image.parent.name)
    return bool(mask.usable) or dated
