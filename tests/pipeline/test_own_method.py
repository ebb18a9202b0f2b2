import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scenes import moving_square, noisy, rms, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl import solvers
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.study.compare import compare

PAGE = (Path(__file__).parents[2] / "docs" / "own-method.md").read_text(encoding="utf-8")
IMAGES = noisy(moving_square())


@pytest.fixture(autouse=True)
def forget_functions(monkeypatch):
    monkeypatch.setattr(solvers, "_passed", {})


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The manual's example as an installed package, beside two methods that are broken."""
    site = tmp_path / "site"
    (info := site / "my_method-1.0.dist-info").mkdir(parents=True)
    (site / "my_method.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.S)[1])
    group, line = re.search(r'```toml\n\[project.entry-points."(.*)"\]\n(.*)', PAGE).groups()
    lines = [f"[{group}]", line.replace('"', ""), "lost = nowhere:f", "tv = my_method:np.ndim"]
    (info / "entry_points.txt").write_text("\n".join(lines))
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-method\nVersion: 1.0\n")
    monkeypatch.syspath_prepend(site)
    yield
    sys.modules.pop("my_method", None)


def test_the_manuals_example_runs_as_a_function(installed):
    names = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.S)[1], names)
    result, data = names["result"], names["data"]
    assert result.settings.method == "view_sharing"
    np.testing.assert_allclose(result.complex_images, names["view_sharing"](data), atol=1e-5)
    assert rms(result.reconstruction - data.truth) < 0.1 * np.ptp(data.truth)
    assert result.change_mask.any()


def test_an_installed_method_is_listed_without_being_imported(installed):
    listed = solvers.all_methods()
    assert listed["view-sharing"].label == "view-sharing, from my_method"
    assert listed["tv"] is solvers.METHODS["tv"]
    assert "own-tv" in listed
    assert "my_method" not in sys.modules


def test_the_command_runs_and_saves_an_installed_method(installed, jhbl_command, tmp_path):
    np.save(tmp_path / "a.npy", IMAGES)
    code, _, errors = jhbl_command(
        "run", tmp_path / "a.npy", "-o", tmp_path / "out", "--method", "view-sharing"
    )
    assert code == 0, errors
    assert '"view-sharing"' in (tmp_path / "out" / "run.json").read_text()


def test_a_broken_method_is_named_and_the_others_are_scored(installed):
    data = jhbl.simulate(moving_square(), snr_db=20)
    found = finish(compare(data, ["lost", "view-sharing", "own-tv", "cf"], Settings(), "square"))
    assert list(found.scores) == ["view-sharing", "cf"]
    assert found.scores["view-sharing"].psnr > 20
    assert "'lost' could not be loaded. ModuleNotFoundError" in found.refusals["lost"]
    assert "'own-tv' returned images of shape ()" in found.refusals["own-tv"]


@pytest.mark.parametrize(
    "images", [IMAGES[:, 16], 1000 + 50 * IMAGES, np.stack([IMAGES, IMAGES + 1], axis=1)]
)
def test_the_maps_are_those_of_the_functions_images(images):
    result = jhbl.recover(images, lambda data: 2 * data.images)
    np.testing.assert_allclose(result.reconstruction, 2 * images)
    steps = (np.diff(images, axis=a, prepend=images.take([0], a)) for a in range(1, images.ndim))
    edges = 2 * np.sqrt(sum(map(np.square, steps)))
    np.testing.assert_allclose(result.edges, edges, atol=1e-4 * np.ptp(images))
    assert result.change_mask[1].any()
    assert result.uncertainty is None


def test_change_is_that_of_the_images_and_their_noise_is_not_marked():
    truth = np.repeat(moving_square(1, 64, 64), 4, axis=0)
    truth[2:, 40:52, 26:38] += 0.6
    images = noisy(truth, 0.15)
    marked = jhbl.recover(images, lambda data: data.images).change_mask
    assert marked[2, 41:51, 27:37].mean() > 0.9
    assert marked[:, :36].mean() < 0.005
    assert not jhbl.recover(images, lambda data: data.images[[0] * 4]).change_mask.any()


def test_speckle_and_no_data_are_understood():
    images = speckled(moving_square(), looks=30)
    images[:, :4] = np.nan
    result = jhbl.recover(images, lambda data: np.nan_to_num(data.images), noise="speckle")
    np.testing.assert_array_equal(np.isnan(result.reconstruction), np.isnan(images))
    assert result.evidence.speckle
    assert not result.jumps[0, :, 4].any()


def test_the_function_gets_a_copy_without_the_truth():
    plane, seen = jhbl.simulate(moving_square(), snr_db=20), []
    before = plane.kspace.copy()

    def vandal(data):
        for part in getattr(data, "slices", [data]):
            seen.append(part.truth)
            part.kspace[...] = part.mask[...] = 0
        return np.ones(data.shape)

    for data in (plane, MeasuredVolume([plane])):
        jhbl.recover(data, vandal)
    assert seen == [None, None]
    assert plane.truth is not None
    assert plane.mask.any()
    np.testing.assert_array_equal(plane.kspace, before)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda images: 1 / 0, "failed. ZeroDivisionError"),
        (lambda images: sys.exit(3), "failed. SystemExit"),
        (lambda images: None, "returned NoneType"),
        (lambda images: [images, 1], "returned no array"),
        (lambda images: images > 0, "returned bool values"),
        (lambda images: images[0], r"shape \(40, 48\), but the data need \(4, 40, 48\)"),
        (lambda images: images * np.nan, "NaN or infinity"),
        (lambda images: images * 1e200, "far beyond"),
    ],
)
def test_what_goes_wrong_is_named(body, cause):
    def mine(data):
        return body(data.images)

    with pytest.raises(jhbl.InputError, match=f"The method 'mine' .*{cause}"):
        jhbl.recover(IMAGES, mine)


def test_a_function_never_takes_the_place_of_one_of_ours():
    def joint(data, width):
        return ndimage.uniform_filter(data.images, width)

    assert jhbl.recover(IMAGES, partial(joint, width=3)).settings.method == "own-joint"
    assert not solvers.find_method("joint").is_own
