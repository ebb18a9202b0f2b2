import shutil
from pathlib import Path

import pytest


@pytest.fixture
def copy_of(tmp_path):
    """Copies a release's files. Their records say FOLDER for the place where they lie."""

    def copy(release):
        study = shutil.copytree(Path(__file__).with_name(release), tmp_path / release)
        for record in study.rglob("run.json"):
            record.write_text(record.read_text().replace("FOLDER", study.as_posix()))
        return study

    return copy
