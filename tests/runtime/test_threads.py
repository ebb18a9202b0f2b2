import threading

import pytest

from napari_jhbl.runtime.threads import for_each


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")


def test_each_item_is_done_once_even_within_another_loop():
    done = []
    for_each(lambda i: for_each(lambda j: done.append((i, j)), range(20)), range(20))
    assert sorted(done) == [(i, j) for i in range(20) for j in range(20)]


def test_a_helpers_error_reaches_the_caller_and_the_helper_lives_on():
    caller = threading.current_thread()
    for _ in range(2):
        together = threading.Barrier(3, timeout=30)

        def work(_, together=together):
            together.wait()
            if threading.current_thread() is not caller:
                raise KeyError

        with pytest.raises(KeyError):
            for_each(work, range(3))
