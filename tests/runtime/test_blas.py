from threadpoolctl import threadpool_info, threadpool_limits

from napari_jhbl.model.progress import Progress, finish
from napari_jhbl.runtime.blas import on_one_blas_thread


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def job():
    yield Progress("Working", 0)
    return blas_threads()


def test_the_limit_holds_within_steps_only():
    finish(on_one_blas_thread(job()))  # loads the libraries
    between = []
    with threadpool_limits(2, "blas"):
        within = finish(on_one_blas_thread(job()), lambda _: between.append(blas_threads()))
        assert (within, between, blas_threads()) == ({1}, [{2}], {2})
