"""Writes small files as other programs do."""

import h5py
import numpy as np
import pydicom
from pydicom import uid

import napari_jhbl as jhbl

GEOTAGS = [
    (33550, "d", 3, (10.0, 20.0, 0.0)),
    (33922, "d", 6, (0.0, 0.0, 0.0, 500000.0, 4100000.0, 0.0)),
    (34735, "H", 16, (1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, 32633)),
]
PATIENT = "Secret^Name"


def dicom(path, pixels, compress=None, **tags):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = uid.MRImageStorage, "1.2.3.4"
    dataset.PatientName, dataset.SeriesDescription = PATIENT, PATIENT
    dataset.SeriesInstanceUID, dataset.PixelSpacing = "1.2.3", [0.5, 0.75]
    dataset.set_pixel_data(pixels, "MONOCHROME2", 8 * pixels.itemsize, generate_instance_uid=False)
    dataset.update(tags)
    if compress:
        compress(dataset)
    dataset.save_as(path, enforce_file_format=True)


def matlab73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = np.ascontiguousarray(values.T)
            file[name] = (
                stored.view([("real", "f8"), ("imag", "f8")]) if np.iscomplexobj(values) else stored
            )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def cfl(path, values):
    sizes = " ".join(map(str, values.shape))
    path.with_suffix(".hdr").write_text(f"# Dimensions\n{sizes} \n# Command\nphantom 1 2\n")
    values.astype("c8").ravel("F").tofile(path.with_suffix(".cfl"))


def geotiff(path, values, corner=(500000, 4100000), pixel=10, crs="EPSG:32633", **profile):
    """`edit` is called with the open file."""
    import rasterio

    bands, edit = values.reshape(-1, *values.shape[-2:]), profile.pop("edit", None)
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    sizes = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    profile = {"dtype": bands.dtype, "crs": crs, "transform": transform, **sizes, **profile}
    with rasterio.open(path, "w", driver="GTiff", **profile) as file:
        file.write(bands)
        if edit:
            edit(file)


def assert_reads(source, expected, note="", **options):
    data = jhbl.read(source, **options)
    np.testing.assert_allclose(data.images, expected, rtol=1e-5)
    assert data.shape == np.shape(expected)
    assert note in " ".join(data.notes)
    return data


def warnings_of(data):
    return " ".join(note for note in data.notes if note.startswith("Warning"))


def backscatter(dates, side=32, seed=0):
    """Speckled power of level ground at -10 dB."""
    return np.random.default_rng(seed).gamma(5, 0.02, (dates, side, side)).astype("f4")


def netcdf(path, variables, classic=False, **attributes):
    """`variables` are name: (dimensions, values, attributes), stored as they are."""
    import h5netcdf
    from scipy.io import netcdf_file

    with (netcdf_file if classic else h5netcdf.File)(path, "w") as file:
        for name, (dimensions, given, own) in variables.items():
            values = np.asarray(given)
            if classic:
                _classic_variable(file, name, dimensions.split(), values, own)
                continue
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = size
            stored = file.create_variable(name, dimensions.split(), data=values)
            stored.attrs.update(own)
        for key, value in attributes.items():
            setattr(file, key, value) if classic else file.attrs.update({key: value})
    return path


def _classic_variable(file, name, dimensions, values, attributes):
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    stored = file.createVariable(name, "i4" if values.dtype == "i8" else values.dtype, dimensions)
    stored.data[...] = values
    for key, value in attributes.items():
        setattr(stored, key, value)
