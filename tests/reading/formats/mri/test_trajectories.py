"""Spokes and spirals in files of named arrays, and in ISMRMRD."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
import raw_writers
import writers
from raw_writers import Line, Protocol
from scenes import coil_maps, kspace_of
from scipy import io

import napari_jhbl as jhbl
from napari_jhbl.model.notes import is_warning

N, FRAMES, SPOKES = 32, 4, 5
Y, X = np.mgrid[-N // 2 : N // 2, -N // 2 : N // 2]
DISCS = np.array([np.hypot(Y - 2, X + 3) < 9 + t / 4 for t in range(FRAMES)])
MAPS = coil_maps((N, N))
TURNS = np.exp(1j * np.pi * 0.618 * np.arange(FRAMES * SPOKES)).reshape(FRAMES, SPOKES, 1)
K = TURNS * (np.arange(2 * N) - N) / 2  # kx + i·ky of (frames, spokes, samples)
POINTS = np.stack([K.imag, K.real], axis=-1)


def sampled(images, k):
    """(frames, coils, spokes, samples), by the direct sum."""
    down, along = (np.exp(-2j * np.pi * part[..., None] * X[0] / N) for part in (k.imag, k.real))
    return np.einsum("tsny,tcyx,tsnx->tcsn", down, images, along, optimize=True) / N


DATA = sampled(DISCS[:, None] * MAPS, K)
WEIGHTS = np.abs(K)
FLAT, FLAT_POINTS = DATA.reshape(FRAMES, 4, -1), POINTS.reshape(FRAMES, -1, 2)
LAST = DATA.transpose(3, 2, 0, 1)  # as MATLAB's users have it


def read(folder, arrays, ending="npz", **options):
    path = folder / f"a.{ending}"
    if ending == "h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    elif ending == "73.mat":
        writers.matlab73(path, **arrays)
    else:
        io.savemat(path, arrays) if ending == "mat" else np.savez(path, **arrays)
    return jhbl.read(path, **options)


def check(data, note="", kspace=FLAT, points=FLAT_POINTS, size=N):
    assert (data.shape, data.readout) == ((len(kspace), size, size), 2 * N)
    np.testing.assert_allclose(data.kspace, kspace, atol=1e-4)
    np.testing.assert_allclose(data.trajectory, points * size / N, atol=1e-3)
    assert note in " ".join(data.notes)


# There are as many coils as frames, so no length tells them apart.
LAYOUTS = {
    "ours": ("npz", {"kspace": FLAT, "trajectory": FLAT_POINTS}),
    "sigpy": ("npz", {"ksp": DATA.swapaxes(0, 1), "coord": POINTS, "dcf": WEIGHTS, "mps": MAPS}),
    "torchkbnufft": ("h5", {"kdata": FLAT, "ktraj": FLAT_POINTS.swapaxes(1, 2) * 2 * np.pi / N}),
    "flat data": ("npz", {"y": FLAT, "samples": POINTS / N}),
    "two arrays": ("npz", {"kspace_real": DATA.real, "kspace_imag": DATA.imag, "traj": K}),
    "no telling name": ("npz", {"signal": DATA, "where": POINTS}),
    "flat points": ("h5", {"scan/raw": DATA, "scan/traj": FLAT_POINTS}),
    "parts": ("npz", {"kspace": np.stack([DATA.real, DATA.imag], -1), "traj": POINTS}),
    "grasp": ("mat", {"kdata": LAST, "k": K.T / N, "w": WEIGHTS.T, "b1": MAPS.transpose(1, 2, 0)}),
    "kx and ky": ("mat", {"data": LAST.swapaxes(2, 3), "kx": K.real.T, "ky": K.imag.T}),
    "from bart": (
        "73.mat",
        {"data": LAST[None], "traj": np.pad(POINTS.T, [(0, 1)] + [(0, 0)] * 3)},
    ),
    "struct": ("mat", {"scan": {"data": LAST.reshape(-1, FRAMES, 4, order="F"), "kloc": K.T}}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layouts_that_people_use(tmp_path, layout):
    ending, arrays = LAYOUTS[layout]
    check(read(tmp_path, arrays, ending), "5 spokes or arms of 64 samples")


@pytest.mark.parametrize(
    ("scale", "said"),
    [(1, "per field of view"), (1 / N, "per pixel"), (2 * np.pi / N, "radians"), (4, "Warning")],
)
def test_units_are_told_and_named(tmp_path, scale, said):
    check(read(tmp_path, {"kspace": DATA, "traj": K * scale}), said)


def test_units_and_size_can_be_set_or_stand_in_the_file(tmp_path):
    arrays = {"kspace": DATA, "traj": K / N}
    check(read(tmp_path, arrays, image_size=48), "48×48, as set", size=48)
    check(read(tmp_path, {**arrays, "matrix": [40, 40]}), "as matrix has it", size=40)
    data = read(tmp_path, {**arrays, "traj": K / 8}, trajectory_units="radians", image_size="32x16")
    np.testing.assert_allclose(data.trajectory, FLAT_POINTS * (2, 1) / np.pi, atol=1e-4)


def test_an_object_wider_than_half_the_spokes_span_keeps_all_of_it(tmp_path):
    coarse = 2 * K
    data = read(tmp_path, {"kspace": sampled(DISCS[:, None] * MAPS, coarse), "traj": K / N})
    assert data.shape[1:] == (2 * N, 2 * N)


def test_a_spirals_size_in_cycles_per_pixel_is_a_doubted_guess(tmp_path):
    along = np.linspace(0, 1, 400, endpoint=False)
    arms = np.exp(2j * np.pi * (4 * along + np.arange(4)[:, None] / 4))[None] * along * N / 2
    data = read(tmp_path, {"kspace": sampled(DISCS[:1, None] * MAPS, arms), "traj": arms / N})
    assert data.readout == 400 and 0.85 * N <= data.shape[1] <= 1.15 * N
    assert any(is_warning(note) and "image_size" in note for note in data.notes)


def test_frames_and_coils_that_share_a_trajectory_are_told_apart(tmp_path):
    same = sampled(DISCS[:, None] * MAPS, K[[0] * FRAMES])
    flat, points = same.reshape(FLAT.shape), FLAT_POINTS[[0] * FRAMES]
    check(read(tmp_path, {"kspace": same.swapaxes(0, 1), "traj": K[0]}), "", flat, points)
    check(read(tmp_path, {"kspace": same[:, 0], "traj": K[0]}), "", flat[:, :1], points)
    one = {"kspace": same[0], "traj": K[0]}
    check(read(tmp_path, one), "set axes=tyx", flat[:1], points[:1])
    check(read(tmp_path, one, axes="tyx"), "", flat[0][:, None], points)


def test_a_continuous_scan_is_cut_into_frames(tmp_path):
    arrays = {"kspace": np.hstack(DATA), "traj": np.vstack(K)}
    assert "Set spokes_per_frame" in " ".join(read(tmp_path, arrays).notes)
    check(read(tmp_path, arrays, spokes_per_frame=SPOKES))
    assert "last 2 were left out" in " ".join(read(tmp_path, arrays, spokes_per_frame=6).notes)
    with pytest.raises(jhbl.InputError, match="20 spokes, too few"):
        read(tmp_path, arrays, spokes_per_frame=21)


def test_a_trajectory_in_a_file_of_its_own_and_slices(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([2 * DATA, DATA]))
    np.save(tmp_path / "path.npy", POINTS)
    check(jhbl.read(tmp_path / "a.npy", trajectory="path.npy", axes="ztcyx"), "Slice 1")


def test_a_file_for_each_frame(tmp_path):
    for t in range(FRAMES):
        np.savez(tmp_path / f"{t}.npz", kspace=DATA[t], traj=K[t])
    check(jhbl.read(tmp_path), "4 files")


def test_spokes_that_run_to_and_fro_are_one_frame_to_a_row(tmp_path):
    fan = np.exp(0.2j * np.arange(SPOKES))[:, None] * (-1) ** np.arange(SPOKES)[:, None] * K[0, 0]
    k = fan * np.ones((FRAMES, 1, 1))
    flat = sampled(DISCS[:, None] * MAPS, k).reshape(FLAT.shape)
    assert read(tmp_path, {"kspace": flat, "traj": k.reshape(FRAMES, -1)}).shape[0] == FRAMES


def test_a_mask_and_padding_mark_what_is_unmeasured(tmp_path):
    mask = np.ones(K.shape, bool)
    mask[1, -1] = False
    data = read(tmp_path, {"kspace": DATA, "traj": np.where(mask, K, np.nan), "mask": mask})
    assert (data.mask == mask.reshape(FRAMES, -1)).all()


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"traj": K[..., 1:]}, r"traj has shape \(4, 5, 63, 2\).*kspace, of shape \(4, 4, 5, 64\)"),
        ({"traj": np.where(np.arange(2 * N) == 7, np.nan, K)}, "NaN or infinite values, first in"),
        ({"traj": K, "image_shape": [16, 16]}, "beyond the band of a 16×16"),
        ({"traj": POINTS[..., [0, 1, 1]]}, "three-dimensional"),
        ({"kx": K.real, "ky": K.imag, "kz": K.real}, "three-dimensional"),
        ({"traj": POINTS * (1, 0)}, "does not leave an axis"),
    ],
)
def test_a_bad_trajectory_gets_its_cause(tmp_path, arrays, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        read(tmp_path, {"kspace": DATA, **arrays})


@pytest.mark.parametrize("beside", [{"kx": X[0], "ky": X[0]}, {"kx": X, "ky": Y}, {"k": MAPS}])
def test_cartesian_data_stay_cartesian(tmp_path, beside):
    beside = {name: kspace_of(x) if name == "k" else x for name, x in beside.items()}
    assert read(tmp_path, {"kspace": kspace_of(DISCS), **beside}, variable="kspace").readout is None


def test_spokes_without_their_trajectory_are_doubted(tmp_path):
    data = read(tmp_path, {"kspace": np.hstack(DATA), "traj": K}, trajectory="none")
    assert any(is_warning(note) and "set trajectory" in note for note in data.notes)


RADIAL = Protocol(2 * N, N, oversampling=2, trajectory="radial")


def spokes_as_lines(data, points, **counters):
    return [
        Line(data[t, :, s], {"repetition": t, **counters}, points=points[t, s], time=50 * t + 5 * s)
        for t, s in np.ndindex(FRAMES, SPOKES)
    ]


@pytest.mark.parametrize("scale", [1, 1 / N, 2 * np.pi / N, 15.6])
def test_ismrmrd_spokes_in_any_units_with_gadgetrons_weights(tmp_path, scale):
    points = np.stack([K.real * scale, K.imag * scale, WEIGHTS], axis=-1)
    padded = (
        np.pad(DATA, [(0, 0)] * 3 + [(2, 0)]),
        np.pad(points, [(0, 0), (0, 0), (2, 0), (0, 0)]),
    )
    lines = [replace(line, discard=(2, 0)) for line in spokes_as_lines(*padded)]
    raw_writers.mrd(tmp_path / "a.h5", RADIAL, lines)
    data = jhbl.read(tmp_path / "a.h5")
    check(data, "as the header has it")
    assert (data.geometry.pixel_size, data.geometry.frame_times) == ((3, 2), (0, 50, 100, 150))
    assert jhbl.read(tmp_path / "a.h5", spokes_per_frame=10).geometry.frame_times == (0, 100)


def test_an_ismrmrd_matrix_that_counts_the_spokes_is_not_the_images(tmp_path):
    path, points = tmp_path / "a.h5", np.stack([K.real, K.imag], axis=-1) / N
    raw_writers.mrd(path, RADIAL, spokes_as_lines(DATA, points))
    with h5py.File(path, "r+") as file:
        file["dataset/xml"][0] = file["dataset/xml"][0].replace(b"<y>32</y>", b"<y>5</y>")
    check(jhbl.read(path))


def test_ismrmrd_trajectories_with_nan_or_an_uncounted_kz_are_refused(tmp_path):
    for third, cause in (
        (np.nan, "trajectory of readout 0 holds NaN"),
        (K.real[..., :1], "three-d"),
    ):
        points = np.stack([K.real, K.imag, third + 0 * K.real], axis=-1)
        raw_writers.mrd(tmp_path / "a.h5", RADIAL, spokes_as_lines(DATA, points))
        with pytest.raises(jhbl.InputError, match=cause):
            jhbl.read(tmp_path / "a.h5")


def test_an_ismrmrd_stack_of_stars_is_read_slice_by_slice(tmp_path):
    points = np.stack([K.real, K.imag], axis=-1)
    first, second = 2 * DATA, DATA
    lines = spokes_as_lines((second - first) / np.sqrt(2), points, partition=0)
    lines += spokes_as_lines((second + first) / np.sqrt(2), points, partition=1)
    raw_writers.mrd(tmp_path / "a.h5", replace(RADIAL, partitions=2), lines)
    check(middle := jhbl.read(tmp_path / "a.h5"), "Slice 1")
    low, high = jhbl.read(tmp_path / "a.h5", slice="all").slices
    np.testing.assert_allclose([low.kspace / 2, high.kspace], [middle.kspace] * 2, atol=1e-4)
