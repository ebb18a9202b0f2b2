import numpy as np
import pytest
from scenes import moving_square, noisy

import napari_jhbl as jhbl
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime import memory


def huge(*shape):
    return np.broadcast_to(np.float32(1), shape)


@pytest.fixture
def free(monkeypatch):
    return lambda size: monkeypatch.setattr(memory, "available_memory", lambda: size)


def test_a_volume_that_cannot_fit_is_refused_with_its_own_remedy(free):
    free(2e9)
    with pytest.raises(jhbl.InputError, match=r"5×200×512×512 .* GB of memory.*jhbl batch"):
        jhbl.recover(huge(5, 200, 512, 512))


def test_other_channels_and_error_bars_count(free):
    images = huge(10, 1000, 1000)
    alone = jhbl.ImageSequence(images)
    free(1.1 * memory.peak_bytes(alone))
    memory.check_memory(alone, Settings())
    with pytest.raises(jhbl.InputError, match="GB of memory"):
        memory.check_memory(jhbl.ImageSequence(images, other_channels={"VH": images}), Settings())
    with pytest.raises(jhbl.InputError, match=r"with error bars.*Without them"):
        memory.check_memory(alone, Settings(), uncertainty=True)


def test_slices_of_kspace_need_more_than_one_and_less_than_all_at_once():
    plane = jhbl.Measurements(np.ones((6, 12, 16, 16)))
    one = memory.peak_bytes(plane)
    assert 3 * one < memory.peak_bytes(MeasuredVolume([plane] * 10)) < 10 * one


def test_error_bars_that_are_asked_for_later_are_refused_and_the_result_stays(free, monkeypatch):
    result = jhbl.recover(noisy(moving_square()))
    monkeypatch.setattr(memory, "ALWAYS_FITS", 0)
    free(1000)
    with pytest.raises(jhbl.InputError, match="error bars needs"):
        _ = result.uncertainty
    free(1e9)
    assert result.uncertainty.shape == result.edges.shape
