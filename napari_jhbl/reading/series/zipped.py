"""The frames in zip and tar archives. Zipped GeoTIFFs are read in place, since SAR products are
large. Any other archive is unpacked to a temporary folder."""

from pathlib import Path

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import archives, format_of, is_zarr
from napari_jhbl.reading.formats.unread import refuse_unread
from napari_jhbl.reading.meaning.stored import naming
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.patterns import natural_order
from napari_jhbl.reading.names.polarisations import polarisation
from napari_jhbl.reading.names.sar_products import is_sar
from napari_jhbl.reading.series.listing import frame_files, main_kind, readable_files


def archives_in(folder: Path) -> list[Path]:
    return sorted(filter(archives.is_archive, folder.glob("[!.]*")), key=natural_order)


def still_packed(zipped: list[Path], files: list[Path]) -> list[Path]:
    """The SAR products among these archives, if other products were unpacked to these files."""
    if not zipped or not any(polarisation(file.name) for file in files):
        return []
    unpacked = " ".join(file.relative_to(zipped[0].parent).as_posix() for file in files)
    products = (one for one in zipped if is_sar(one.name) and is_dated(one.name))
    return [archive for archive in products if archive.stem.removesuffix(".tar") not in unpacked]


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
    """With each archive or folder replaced by the files of its main kind."""
    frames = []
    for path in paths:
        with naming(path):
            frames += _frames_of(path, reading)
    return frames


def _frames_of(path: Path, reading: Reading) -> list[Path]:
    if archives.is_archive(path):
        files = rasters_in_place(path, reading)
        files = files or main_kind(readable_files(unpacked_folder(path, reading), "**/*"))
    else:
        files = frame_files(path) if path.is_dir() and not is_zarr(path) else [path]
    if not files:
        raise InputError("it holds no images.")
    return files
