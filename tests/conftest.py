import gc

import numpy as np
import pytest
from hypothesis import settings

from napari_jhbl.cli import main

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """Each viewer ends with collections of garbage, which need not search the libraries."""
    gc.freeze()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def jhbl_command(capsys):
    """Runs the command line, and returns its exit code and what it printed to each stream."""

    def run(*words):
        with pytest.raises(SystemExit) as exit_:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        return exit_.value.code, printed.out, printed.err

    return run
