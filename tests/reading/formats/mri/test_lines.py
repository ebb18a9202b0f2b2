"""Cartesian scans whose lines come one by one. Most tests run on every such format."""

import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
import raw_writers
from raw_writers import Line, Protocol, needs, run
from scenes import coil_maps, complex_noise, kspace_of, moving_square, rms
from writers import PATIENT

import napari_jhbl as jhbl
from napari_jhbl.model.notes import is_warning
from napari_jhbl.reading.formats.mri.lines import cartesian
from napari_jhbl.reading.formats.mri.lines.grid import gather
from napari_jhbl.sampling.transform import zero_filled

H, W = 24, 28
SEEN = moving_square(3, H, W)[:, None] * coil_maps((H, W))
KSPACE = kspace_of(SEEN)
PLAIN = Protocol(samples=W, lines=H)
ROWS = np.arange(H)[:, None]
WRITERS = {
    "a.h5": raw_writers.mrd,
    "vb.dat": raw_writers.siemens_vb,
    "vd.dat": raw_writers.siemens_vd,
}


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    def write_and_read(lines, protocol=PLAIN, **options):
        WRITERS[request.param](tmp_path / request.param, protocol, lines)
        return jhbl.read(tmp_path / request.param, **options)

    return write_and_read


def lines_of(kspace, rows=None, first=0, counters=(), **known):
    """Of one frame. `first` is the row whose counter is 0."""
    rows = range(first, kspace.shape[1]) if rows is None else rows
    return [Line(kspace[:, y], {"line": y - first, **dict(counters)}, **known) for y in rows]


def frames_of(kspace, counter="repetition", **known):
    parts = (lines_of(frame, counters={counter: t}, **known) for t, frame in enumerate(kspace))
    return [line for part in parts for line in part]


def check(data, expected, note=""):
    np.testing.assert_allclose(data.kspace, expected, atol=1e-4)
    assert note in " ".join(data.notes)


def across_slices(volume):
    return np.fft.fftshift(np.fft.fft(np.fft.ifftshift(volume, 0), axis=0, norm="ortho"), 0)


VOLUME = KSPACE[:1] * np.hanning(10)[1:-1, None, None, None]


def lines_3d(measured, volume=VOLUME):
    kspace = across_slices(volume)
    return [Line(kspace[z, :, y], {"line": y, "partition": z}) for z, y in np.argwhere(measured)]


@pytest.mark.parametrize("counter", ["repetition", "phase"])
def test_frames_oversampling_partial_fourier_and_lines_that_are_no_data(read, counter):
    wide = kspace_of(np.pad(SEEN, [(0, 0)] * 3 + [(W // 2, W // 2)]))
    others = ("noise", "navigator", "phase correction", "dummy")
    lines = [Line(complex_noise((4, 2 * W), 9), flags=(flag,)) for flag in others]
    lines += frames_of(wide, counter, first=5)[::-1]
    data = read(lines, Protocol(2 * W, H, centre=H // 2 - 5, oversampling=2))
    check(data, KSPACE * (ROWS >= 5), "Readout oversampling was removed")
    assert data.geometry.pixel_size == (3, 2)
    assert np.diag(data.noise_covariance).real.mean() == pytest.approx(81, rel=0.2)
    assert PATIENT not in repr(vars(data))


@pytest.mark.parametrize("centre", [H // 2, 0, H - 1])
def test_the_data_show_the_centre_line_that_the_header_misplaces(read, centre):
    rows = [y for y in range(6, H) if y % 2 == 0 or abs(y - H // 2) < 4 or y == H - 1]
    data = read(frames_of(KSPACE, rows=rows, first=6), replace(PLAIN, centre=centre))
    check(data, KSPACE * np.isin(ROWS, rows), "the data peak -6 rows" if centre else "")


def test_the_readouts_overrule_a_header_that_is_wrong_about_oversampling(read):
    wide = kspace_of(np.pad(SEEN, [(0, 0)] * 3 + [(W // 2, W // 2)]))
    for data in (
        read(frames_of(wide)),
        read(frames_of(KSPACE), Protocol(2 * W, H, oversampling=2)),
    ):
        check(data, KSPACE)
        assert data.geometry.pixel_size == (3, 2)


def test_partial_echo_and_discarded_samples(read):
    padded = np.pad(KSPACE[..., 6:], [(0, 0)] * 3 + [(2, 3)], constant_values=99)
    data = read(frames_of(padded, echo=W // 2 - 4, discard=(2, 3)))
    check(data, KSPACE * (np.arange(W) >= 6), "Measured: 79%")


def test_averages_merge_and_segments_fill_one_frame(read):
    error = complex_noise(KSPACE[0].shape, 1)
    lines = lines_of(KSPACE[0] + error, range(H // 2))
    lines += lines_of(KSPACE[0] - error, range(H // 2), counters={"average": 1})
    lines += lines_of(KSPACE[0], range(H // 2, H), counters={"segment": 1})
    check(read(lines), KSPACE[:1], "2 averages")


def test_frames_without_a_counter_are_not_merged_in_silence(read):
    data = read(lines_of(KSPACE[0]) + lines_of(KSPACE[1]))
    assert any(is_warning(note) and "24 readouts" in note for note in data.notes)


@pytest.mark.parametrize("counter", ["contrast", "set", "user"])
def test_echoes_and_sets_are_channels(read, counter):
    lines = frames_of(KSPACE, counter)
    check(read(lines), KSPACE[:1], "Channel 0 of 0–2")
    check(read(lines, channel=2), KSPACE[2:])
    with pytest.raises(jhbl.InputError, match="no channel 3"):
        read(lines, channel=3)


def test_a_bipolar_echo_is_turned_round_and_epi_is_refused(read):
    forward, backward = lines_of(KSPACE[0]), lines_of(KSPACE[1, ..., ::-1], flags=("reversed",))
    second = [replace(line, counters={**line.counters, "contrast": 1}) for line in backward]
    check(read(forward + second, channel=1), KSPACE[1:2])
    with pytest.raises(jhbl.InputError, match=r"EPI.*Gadgetron"):
        read(forward[::2] + backward[1::2])


def test_interleaved_slices_are_ordered_by_their_place(read):
    lines = [
        line
        for counter, z in enumerate((0, 2, 1))
        for line in lines_of(KSPACE[z], counters={"slice": counter}, depth=5 * z)
    ]
    check(read(lines), KSPACE[1:2], "Slice 1")
    volume = read(lines, slice="all")
    np.testing.assert_allclose([part.kspace[0] for part in volume.slices], KSPACE, atol=1e-4)
    assert volume.geometry.slice_spacing == 5


def test_frame_times_pass_midnight_and_a_cine_counts_from_its_trigger(read):
    times = (86_399_900, 100, 400)
    lines = [replace(x, time=times[x.counters["repetition"]]) for x in frames_of(KSPACE)]
    assert read(lines).geometry.frame_times == (0, 200, 500)
    cine = frames_of(KSPACE, "phase")
    lines = [replace(x, since_trigger=10 + 40 * x.counters["phase"]) for x in cine]
    assert read(lines).geometry.frame_times == (0, 40, 80)


def test_phase_oversampling_goes_if_every_line_is_measured(read):
    tall = kspace_of(np.pad(SEEN, [(0, 0), (0, 0), (6, 6), (0, 0)]))
    protocol = Protocol(W, H + 12, phase_oversampling=1.5)
    data = read(frames_of(tall), protocol)
    check(data, KSPACE, "Phase oversampling was removed")
    fast = read(frames_of(tall, rows=range(0, H + 12, 2)), protocol)
    check(fast, tall * (np.arange(H + 12) % 2 == 0)[:, None], "the middle 24 rows")
    assert data.geometry.pixel_size == fast.geometry.pixel_size == (3, 2)


@pytest.mark.parametrize(
    ("declared", "first", "counters"),
    [(True, 0, {}), (True, 8, {}), (False, 0, {}), (False, 0, {"repetition": 3})],
)
def test_a_separate_reference_scan_is_no_data(read, declared, first, counters):
    reference = lines_of(KSPACE[0] / 3, range(8, 16), first, counters, flags=("reference",))
    lines = reference + frames_of(KSPACE, rows=range(0, H, 2))
    data = read(lines, replace(PLAIN, separate=declared))
    check(data, KSPACE * (ROWS % 2 == 0), "coil maps only")
    np.testing.assert_allclose(data.reference, KSPACE[0] / 3 * (abs(ROWS - 11.5) < 4), atol=1e-5)


def test_calibration_lines_within_a_scan_are_data(read):
    lines = frames_of(KSPACE, rows=range(0, H, 2))
    data = read(lines + frames_of(KSPACE, rows=(9, 11, 13), flags=("reference",)))
    check(data, KSPACE * ((ROWS % 2 == 0) | (abs(ROWS - 11) < 3)))
    assert data.reference is None


@pytest.mark.parametrize("kind", ["all", "five eighths", "elliptical"])
def test_3d_scans_that_lack_only_outer_partitions_are_read(read, kind):
    z, y = np.ogrid[-4:4, -H // 2 : H // 2]
    inside = {"all": z < 4, "five eighths": z >= -1, "elliptical": np.hypot(z / 4, y / 12) <= 1}
    measured = np.broadcast_to(inside[kind], (8, H))
    kept = across_slices(VOLUME) * measured[:, None, :, None]
    expected = across_slices(kept.conj()).conj()
    check(read(lines_3d(measured), replace(PLAIN, partitions=8), slice=3), expected[3:4])


def test_3d_slice_oversampling_is_left_out(read):
    protocol = replace(PLAIN, partitions=8, slice_oversampling=4 / 3)
    check(read(lines_3d(np.ones((8, H))), protocol, slice=0), VOLUME[1:2], "of 0–5")


def test_3d_calibration_lines_with_few_partitions_give_the_maps_only(read):
    measured = np.zeros((8, H), bool)
    measured[:, ::2] = measured[2:6, 8:16] = True
    lines = [
        replace(line, flags=("reference" if line.counters["line"] % 2 else "both",))
        if 8 <= line.counters["line"] < 16 and 2 <= line.counters["partition"] < 6
        else line
        for line in lines_3d(measured)
    ]
    data = read(lines, replace(PLAIN, partitions=8))
    check(data, VOLUME[4:5] * (ROWS % 2 == 0), "coil maps only")
    assert np.flatnonzero(data.reference.any(axis=(0, 2))).tolist() == list(range(8, 16))


def test_all_slices_of_a_3d_scan_come_from_one_reading_of_it(read, monkeypatch):
    passes = []
    monkeypatch.setattr(cartesian, "gather", lambda *given: passes.append(1) or gather(*given))
    volume = read(lines_3d(np.ones((8, H))), replace(PLAIN, partitions=8), slice="all")
    for part, expected in zip(volume.slices, VOLUME, strict=True):
        check(part, expected[None])
    assert volume.geometry.slice_spacing == 5
    assert len(passes) <= 1  # ISMRMRD is read in another process


@pytest.mark.parametrize("step", [(2, 1), (2, 2)])
def test_a_3d_scan_with_gaps_among_its_partitions_is_sliced_along_its_readout(read, step):
    z, y = np.ogrid[:8, :H]
    measured = ((z + y // step[1]) % step[0] == 0) & (y % step[1] == 0) | (
        abs(y - 12) + abs(z - 4) < 3
    )
    solid = SEEN[0] * np.linspace(1, 2, 8)[:, None, None, None]  # (z, coils, y, x)
    expected = kspace_of(solid.transpose(3, 1, 2, 0)) * measured.T
    wide = kspace_of(np.pad(solid, [(0, 0)] * 3 + [(W // 2, W // 2)]))
    scan = lines_3d(measured, wide), Protocol(2 * W, H, partitions=8, oversampling=2)
    check(read(*scan, slice=9), expected[9:10], "across the readout")
    volume = read(*scan, slice="all")
    np.testing.assert_allclose([part.kspace[0] for part in volume.slices], expected, atol=1e-4)
    np.testing.assert_array_equal(volume.slices[3].mask[0], measured.T)
    assert (volume.geometry.pixel_size, volume.geometry.slice_spacing) == ((3, 5), 2)


def test_a_pulseq_scan_is_a_warning(read):
    assert not any(map(is_warning, read(lines_of(KSPACE[0])).notes))
    notes = read(lines_of(KSPACE[0]), replace(PLAIN, sequence="pulseq151")).notes
    assert any(is_warning(note) and "Pulseq" in note for note in notes)


def test_what_cannot_be_recovered_is_refused_by_name(read):
    for lines, protocol, cause in [
        (lines_of(KSPACE[0]), replace(PLAIN, multiband=2), "simultaneous multi-slice"),
        (lines_of(KSPACE[0]), replace(PLAIN, trajectory="spiral"), r"non-Cartesian.*spiral"),
        (lines_of(KSPACE[0], flags=("noise",)), PLAIN, "no readout of image data"),
        (lines_of(KSPACE[0]) + lines_of(KSPACE[0, :2]), PLAIN, "number of coils"),
        (lines_of(KSPACE[0], discard=(20, 20)), PLAIN, "no samples"),
        (lines_of(KSPACE[0] * np.nan), PLAIN, "readout 0 holds NaN"),
        (lines_of(KSPACE[0], [0] * H), PLAIN, "all have one line counter"),
    ]:
        with pytest.raises(jhbl.InputError, match=cause):
            read(lines, protocol)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_for_each_frame(tmp_path, name):
    for number, frame in zip((1, 2, 10), KSPACE, strict=True):
        WRITERS[name](tmp_path / f"{number}{name}", PLAIN, lines_of(frame))
    check(jhbl.read(tmp_path), KSPACE, "3 files")
    WRITERS[name](tmp_path / f"2{name}", PLAIN, lines_of(KSPACE[0, :2]))
    with pytest.raises(jhbl.InputError, match=f"2{name}: it has images of 24×28 by 2 coils"):
        jhbl.read(tmp_path)


def test_ismrmrd_encoding_spaces(tmp_path):
    path, small = tmp_path / "a.h5", Protocol(samples=8, lines=8)
    reference = lines_of(KSPACE[0], range(8, 16), 8, flags=("reference",), space=1)
    lines = lines_of(KSPACE[0, :, :8, :8], space=2) + reference + frames_of(KSPACE)
    raw_writers.mrd(path, PLAIN, lines, replace(PLAIN, centre=4), small)
    before = path.read_bytes()
    with h5py.File(path, "r"):  # HDF5 lets no one write while it is open to read
        data = jhbl.read(path)
    check(data, KSPACE, "8 acquisitions of others")
    np.testing.assert_allclose(data.reference[:, 8:16], KSPACE[0, :, 8:16], atol=1e-5)
    assert path.read_bytes() == before


def test_ismrmrd_epi_and_compression_are_refused_by_name(tmp_path):
    raw_writers.mrd(tmp_path / "a.h5", replace(PLAIN, trajectory="epi"), lines_of(KSPACE[0]))
    raw_writers.mrd(tmp_path / "b.h5", PLAIN, lines_of(KSPACE[0], flags=("compressed",)))
    for name, cause in (("a.h5", "EPI"), ("b.h5", "compressed")):
        with pytest.raises(jhbl.InputError, match=cause):
            jhbl.read(tmp_path / name)


@needs("ismrmrd_recon_cartesian_2d")
def test_ismrmrd_tools_files_give_their_image(tmp_path):
    run(
        tmp_path,
        "ismrmrd_generate_cartesian_shepp_logan -m 64 -c 4 -n 0 -o full.h5",
        "ismrmrd_generate_cartesian_shepp_logan -m 64 -c 4 -r 3 -a 2 -C -o fast.h5",
        "ismrmrd_recon_cartesian_2d full.h5",
    )
    with h5py.File(tmp_path / "full.h5") as file:
        expected = np.squeeze(file["dataset/cpp/data"])
    image = zero_filled(jhbl.read(tmp_path / "full.h5"))[0]
    np.testing.assert_allclose(image / image.max(), expected / expected.max(), atol=1e-4)
    fast = jhbl.read(tmp_path / "fast.h5")
    assert (fast.shape, fast.mask.mean(), fast.noise_covariance.shape) == ((6, 64, 64), 0.5, (4, 4))
    assert rms(jhbl.recover(fast).reconstruction - image) < 0.02 * image.max()


def test_siemens_takes_the_last_measurement_and_the_noise_of_an_earlier_one(tmp_path):
    adjustment = [Line(complex_noise((4, 500), 3), flags=("noise",)), *lines_of(KSPACE[2])]
    raw_writers.siemens_vd(tmp_path / "a.dat", PLAIN, frames_of(KSPACE), adjustment)
    data = jhbl.read(tmp_path / "a.dat")
    check(data, KSPACE, "Measurement 1 of 0–1")
    assert np.diag(data.noise_covariance).real.mean() == pytest.approx(9, rel=0.1)
    check(jhbl.read(tmp_path / "a.dat", variable="0"), KSPACE[2:])


def test_siemens_warns_of_a_correction_that_only_some_lines_ask_for(tmp_path):
    lines = lines_of(KSPACE[0], range(8)) + lines_of(KSPACE[0], range(8, H), flags=("gain",))
    raw_writers.siemens_vb(tmp_path / "a.dat", PLAIN, lines)
    assert any(is_warning(n) and "gain" in n for n in jhbl.read(tmp_path / "a.dat").notes)


@pytest.mark.parametrize("write", [raw_writers.siemens_vb, raw_writers.siemens_vd])
def test_a_siemens_file_that_is_cut_off_anywhere_is_refused(tmp_path, write, capsys):
    path = tmp_path / "a.dat"
    write(path, PLAIN, frames_of(KSPACE))
    content = path.read_bytes()
    between_readouts = len(content) - 352 - 4 * (128 + 8 * W)
    for length in (5, 300, 10300, len(content) // 2, len(content) - 400, between_readouts):
        path.write_bytes(content[:length])
        with pytest.raises(jhbl.InputError, match=r"a\.dat: it is (cut off|not Siemens)"):
            jhbl.read(path)
    path.write_bytes(content[:-9000] + bytes(9000))
    with pytest.raises(jhbl.InputError, match="damaged"):
        jhbl.read(path)
    assert not capsys.readouterr().out


def test_other_dat_files_and_a_missing_extra_are_named(tmp_path, monkeypatch):
    (tmp_path / "table.dat").write_text("1 2 3\n" * 100)
    with pytest.raises(jhbl.InputError, match="not Siemens raw data"):
        jhbl.read(tmp_path / "table.dat")
    raw_writers.siemens_vd(tmp_path / "a.dat", PLAIN, lines_of(KSPACE[0]))
    monkeypatch.setitem(sys.modules, "twixtools", None)
    with pytest.raises(jhbl.InputError, match="pip install twixtools"):
        jhbl.read(tmp_path / "a.dat")
