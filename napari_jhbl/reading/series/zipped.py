"""The frames in zip and tar archives. Zipped GeoTIFFs are read in place, since SAR products are
large. Any other archive is unpacked to a temporary folder."""

from pathlib import Path

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import archives, format_of
from napari_jhbl.reading.formats.unread import refuse_unread
from napari_jhbl.reading.meaning.stored import naming
from napari_jhbl.reading.names.patterns import natural_order
from napari_jhbl.reading.series.listing import main_kind, readable_files


def archives_in(folder: Path) -> list[Path]:
    return sorted(filter(archives.is_archive, folder.glob("[!.]*")), key=natural_order)


def rasters_in_place(archive: Path, reading: Reading) -> list[Path]:
    """Its GeoTIFFs, or none if it holds another kind of frame or GDAL cannot serve."""
    inside = sorted(archives.members(archive, reading), key=natural_order)
    for product in {path.parent for path in inside if path.parent.suffix.lower() == ".safe"}:
        refuse_unread(product, b"", by_name=True)
    rasters = [path for path in inside if format_of(path) == "pictures.tiff"]
    # What GDAL opens beside a raster can only be checked in a folder.
    sidecars = any(path.suffix.lower() in (".msk", ".ovr") for path in inside)
    if not rasters or sidecars or archive.suffix.lower() != ".zip":
        return []
    from napari_jhbl.reading.formats.maps.georeferencing import is_one_map

    return rasters if is_one_map(rasters[0]) else []


def unpacked_folder(archive: Path, reading: Reading) -> Path:
    """The innermost folder that holds all of it."""
    folder = archives.unpacked(archive, reading)
    while len(inside := list(folder.iterdir())) == 1 and inside[0].is_dir():
        folder = inside[0]
    return folder


def frames_in(paths: list[Path], reading: Reading) -> list[Path]:
    """With each archive replaced by the files of its main kind."""
    frames = []
    for path in paths:
        with naming(path):
            frames += _frames_of(path, reading) if archives.is_archive(path) else [path]
    return frames


def _frames_of(archive: Path, reading: Reading) -> list[Path]:
    files = rasters_in_place(archive, reading)
    if not (files := files or main_kind(readable_files(unpacked_folder(archive, reading), "**/*"))):
        raise InputError("it holds no images.")
    return files
