"""A head that is a formula, so that a scanner can be simulated on any grid and in any pose."""

import nibabel
import numpy as np
import writers
from scipy.spatial.transform import Rotation

HALF_AXES = np.array([70.0, 85.0, 60.0])  # in mm


def head(points, seed=0):
    """At (..., 3) points: a bright skull around folded tissue. Each seed is another person."""
    rng = np.random.default_rng(seed)
    waves, phases = rng.normal(0, 0.14, (3, 14)), rng.uniform(0, 2 * np.pi, 14)
    folds = np.tanh(np.sin((points @ waves + phases).astype("f4")).sum(axis=-1) / 2)
    depth = 70 * (1 - np.linalg.norm(points / HALF_AXES, axis=-1)) + 3 * folds
    return (0.6 + 0.2 * folds) * (1 + np.tanh((depth - 8) / 3)) / 2 + np.exp(-((depth / 4) ** 2))


def pose(degrees=(0, 0, 0), shift=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([Rotation.from_euler("xyz", degrees, True).as_matrix(), shift])
    return matrix


def grid(sides=(44, 52, 24), voxel=(4, 4, 6), turned=None):
    """NIfTI's affine and shape, centred on the origin."""
    affine = np.diag([*voxel, 1.0])
    affine[:3, 3] = -np.multiply(voxel, np.subtract(sides, 1)) / 2
    return (affine if turned is None else turned @ affine), sides


def points_of(affine, sides):
    """(x, y, z, 3)."""
    return nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(sides), 0, -1))


def scanned(affine, sides, moved=None, body=head, noise=0.01, seed=0):
    """(x, y, z), of a body that was moved by a pose."""
    values = body(points_of(affine if moved is None else np.linalg.inv(moved) @ affine, sides))
    return np.abs(values + np.random.default_rng(seed).normal(0, noise, sides)).astype("f4")


def write_nifti(path, values, affine):
    path.parent.mkdir(parents=True, exist_ok=True)
    nibabel.Nifti1Image(values, affine).to_filename(path)


def dicom_place(affine, z=0):
    """The attributes of one slice."""
    lps = np.diag([-1, -1, 1]) @ affine[:3]
    sizes = np.linalg.norm(lps[:, :3], axis=0)
    return {
        "ImagePositionPatient": np.round(lps @ [0, 0, z, 1], 5).tolist(),
        "ImageOrientationPatient": np.round(lps[:, :2] / sizes[:2], 8).T.ravel().tolist(),
        "PixelSpacing": np.round(sizes[1::-1], 6).tolist(),
        "SliceThickness": round(float(sizes[2]), 6),
    }


def write_dicom(folder, values, affine, prefix="", **tags):
    """A file for each slice of (x, y, z) values, in thousandths."""
    folder.mkdir(parents=True, exist_ok=True)
    for z, plane in enumerate(np.round(1000 * values.T).astype(np.uint16, order="C")):
        own = {"InstanceNumber": z + 1, **dicom_place(affine, z), **tags}
        writers.dicom(folder / f"{prefix}{z}.dcm", plane, **own)
