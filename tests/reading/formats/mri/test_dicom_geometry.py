"""Each voxel must lie where dcm2niix puts it."""

import struct

import nibabel
import numpy as np
import pytest
import writers
from heads import dicom_place, grid, points_of, pose, write_dicom
from pydicom import Dataset, uid
from raw_writers import needs, run

import napari_jhbl as jhbl

SIDES = (10, 12, 5)
NUMBERED = np.arange(np.prod(SIDES), dtype=np.uint16).reshape(SIDES[::-1]) + 1
TURNS = {
    "axial": (0, 0, 0),
    "sagittal": (-90, 0, 90),
    "coronal": (-90, 0, 0),
    "oblique": (25, -15, 40),
}
MR = {"Modality": "MR", "SeriesNumber": 1, "StudyInstanceUID": "1.2", "InstanceNumber": 1}


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def tiled(down, across):
    tiles = np.pad(NUMBERED, [(0, down * across - len(NUMBERED)), (0, 0), (0, 0)])
    return np.block([list(row) for row in tiles.reshape(down, across, *SIDES[1::-1])])


def classic(folder, affine):
    write_dicom(folder, NUMBERED.T / 1000, affine, Modality="MR", SeriesNumber=1)


def enhanced(folder, affine):
    place = dicom_place(affine)
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=place["ImageOrientationPatient"])],
        PixelMeasuresSequence=[item(PixelSpacing=place["PixelSpacing"], SliceThickness=2)],
    )
    groups = [
        item(
            FrameContentSequence=[
                item(InStackPositionNumber=z + 1, DimensionIndexValues=[1, z + 1])
            ],
            PlanePositionSequence=[
                item(ImagePositionPatient=dicom_place(affine, z)["ImagePositionPatient"])
            ],
        )
        for z in range(SIDES[2])
    ]
    writers.dicom(
        folder / "a.dcm",
        NUMBERED,
        lambda dataset: dataset.pop("PixelSpacing"),
        SOPClassUID=uid.EnhancedMRImageStorage,
        SharedFunctionalGroupsSequence=[shared],
        PerFrameFunctionalGroupsSequence=groups,
        **MR,
    )


def csa(**entries):
    content = b"SV10\4\3\2\1" + struct.pack("<II", len(entries), 77)
    for name, (kind, values) in entries.items():
        content += struct.pack("<64si4siii", name.encode(), len(values), kind, 0, len(values), 77)
        for text in (f"{value}\0".encode() for value in values):
            content += struct.pack("<4i", len(text), len(text), 77, len(text))
            content += text + bytes(-len(text) % 4)
    return content


def mosaic(folder, affine):
    onward = affine[:3, 2] * (-1, -1, 1)
    whole = affine @ pose(shift=(-SIDES[0], -SIDES[1], 0))  # as a slice three times as large

    def describe(dataset):
        block = dataset.private_block(0x29, "SIEMENS CSA HEADER", create=True)
        normal = np.round(onward / np.linalg.norm(onward), 6)
        said = csa(NumberOfImagesInMosaic=(b"US", [SIDES[2]]), SliceNormalVector=(b"FD", normal))
        block.add_new(0x10, "OB", said)

    tags = {"Manufacturer": "SIEMENS", "ImageType": ["ORIGINAL", "PRIMARY", "M", "MOSAIC"], **MR}
    place = dicom_place(whole)
    place["SpacingBetweenSlices"] = place["SliceThickness"]
    writers.dicom(folder / "a.dcm", tiled(3, 3), describe, **place, **tags)


def united_imaging(folder, affine):
    def describe(dataset):
        block = dataset.private_block(0x65, "Image Private Header", create=True)
        corners = (dicom_place(affine, z)["ImagePositionPatient"] for z in range(SIDES[2]))
        block.add_new(0x50, "DS", SIDES[2])
        block.add_new(0x51, "SQ", [item(ImagePositionPatient=corner) for corner in corners])

    tags = {"Manufacturer": "UIH", "ImageType": ["ORIGINAL", "PRIMARY", "M", "VFRAME"], **MR}
    place = dicom_place(affine)
    place["SpacingBetweenSlices"] = place["SliceThickness"]
    del place["ImagePositionPatient"]
    writers.dicom(folder / "a.dcm", tiled(2, 3), describe, **place, **tags)


def places(values, affine):
    """Of (x, y, z) voxels, in the order of their numbers."""
    return points_of(affine, values.shape).reshape(-1, 3)[np.argsort(values, axis=None)]


def places_read(folder, **options):
    data = jhbl.read(folder, **options)
    affine = np.vstack([np.reshape(data.geometry.affine, (3, 4)), [0, 0, 0, 1]])
    return places(data.images.reshape(-1, *data.shape[-2:]).T, affine)


@pytest.fixture(params=[classic, enhanced, mosaic, united_imaging])
def write(request):
    return request.param


@pytest.mark.parametrize("step", [3.5, -3.5])
@pytest.mark.parametrize("turn", TURNS)
def test_each_voxel_lies_where_it_was_written(tmp_path, write, turn, step):
    affine, _ = grid(SIDES, (1.5, 2, step), pose(TURNS[turn], (12, -30, 44)))
    write(tmp_path, affine)
    expected = places(NUMBERED.T, affine)
    np.testing.assert_allclose(places_read(tmp_path, slice="all"), expected, atol=1e-3)
    middle = expected.reshape(SIDES[2], -1, 3)[2]
    np.testing.assert_allclose(places_read(tmp_path), middle, atol=1e-3)


@needs("dcm2niix")
@pytest.mark.parametrize("step", [3.5, -3.5])
@pytest.mark.parametrize("turn", TURNS)
def test_dcm2niix_agrees(tmp_path, write, turn, step):
    (folder := tmp_path / "series").mkdir()
    write(folder, grid(SIDES, (1.5, 2, step), pose(TURNS[turn], (12, -30, 44)))[0])
    run(tmp_path, "dcm2niix -g i -b n -f theirs -o . series")
    theirs = nibabel.load(tmp_path / "theirs.nii")
    expected = places(theirs.get_fdata(), theirs.affine)
    np.testing.assert_allclose(places_read(folder, slice="all"), expected, atol=1e-2)


def test_a_tilted_gantry_shears_the_volume(tmp_path):
    affine, _ = grid(SIDES, (1.5, 2, 3))
    affine[1, 2] = 1
    classic(tmp_path, affine)
    np.testing.assert_allclose(places_read(tmp_path, slice="all"), places(NUMBERED.T, affine))


def test_a_missing_slice_is_a_warning_and_each_slice_keeps_its_own_place(tmp_path):
    classic(tmp_path, affine := grid(SIDES, (1.5, 2, 3))[0])
    (tmp_path / "1.dcm").unlink()
    volume = jhbl.read(tmp_path, slice="all")
    assert volume.geometry.affine is None and "a file is missing" in volume.notes[-1]
    expected = places(NUMBERED.T, affine).reshape(SIDES[2], -1, 3)[3]
    np.testing.assert_allclose(places_read(tmp_path, slice=2), expected)
