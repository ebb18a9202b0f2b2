"""Looks for visits in what the user opened."""

from pathlib import Path

from napari_jhbl.model.data import Data
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats import format_of, is_zarr
from napari_jhbl.reading.formats.archives import is_archive
from napari_jhbl.reading.series.listing import frame_files
from napari_jhbl.reading.series.zipped import rasters_in_place, unpacked_folder
from napari_jhbl.reading.visits.evidence import Found
from napari_jhbl.reading.visits.files import among_files, in_subfolders

FEW = 4  # volumes


def find_visits(paths: list[Path], reading: Reading) -> Found | None:
    """`paths` are files or folders: one that holds all visits, or one for each."""
    if reading.visits == "no":
        return None
    files = [file for path in paths for file in _files(path, reading)]
    if len(files) < 2 or any(map(is_archive, files)):
        return None
    if all(format_of(file) == "mri.dicom" for file in (files[0], files[-1])):
        from napari_jhbl.reading.visits.studies import among_studies

        return among_studies(files, reading)
    return among_files(files, reading, picked=files == paths)


def notes_if_perhaps_visits(data: Data) -> tuple[str, ...]:
    """For a scanner's files in which nothing showed visits, and nothing a series either."""
    geometry = data.geometry
    volumes = geometry.affine and geometry.slice_spacing
    if not volumes or geometry.frame_times or not 1 < data.shape[0] <= FEW:
        return ()
    return ("The files were taken as one series. If they are separate scans, set visits to yes.",)


def _files(path: Path, reading: Reading) -> list[Path]:
    if is_archive(path) and not rasters_in_place(path, reading):
        path = unpacked_folder(path, reading)
    if not path.is_dir() or is_zarr(path):
        return [path]
    return frame_files(path) or in_subfolders(path)
