"""Follows the two recipes of docs/architecture.md, word for word."""

import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scenes import moving_square, noisy

import napari_jhbl as jhbl

PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Puts the recipe's file on its package's path, and runs its line there."""
    added = []

    def run(heading):
        recipe = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
        file = Path(re.search(r"Write `(\S+)`", recipe)[1])
        assert f"in `{file.parent.as_posix()}/__init__.py`" in recipe
        source, line = re.findall(r"```python\n(.*?)```", recipe, re.S)
        (tmp_path / file.name).write_text(source)
        package = import_module(".".join(("napari_jhbl", *file.parent.parts)))
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
        table = line.partition("[")[0]
        monkeypatch.setattr(package, table, dict(getattr(package, table)))
        exec(line, vars(package))
        added.append(f"{package.__name__}.{file.stem}")

    import_module("napari_jhbl.pipeline")  # no module may keep the edited table
    import_module("napari_jhbl.reading.opening")
    yield run
    for name in added:
        sys.modules.pop(name, None)


def test_adding_a_method(follow):
    follow("Adding a method")
    images = noisy(moving_square())
    result, y = (jhbl.recover(images, method) for method in ("median", "cf"))
    np.testing.assert_allclose(result.jumps[:, 1], np.median(y.jumps[:, :3], axis=1), atol=1e-6)
    assert result.reconstruction.shape == images.shape
    assert result.change_mask.any()


def test_adding_a_format(follow, tmp_path, rng):
    follow("Adding a format")
    signals = rng.random((3, 16))
    np.savetxt(tmp_path / "a.signals", signals)
    np.testing.assert_array_equal(jhbl.read(tmp_path / "a.signals").images, signals)
