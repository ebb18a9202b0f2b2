"""Edge maps, change maps and images from noisy Fourier data with missing bands.

>>> import napari_jhbl as jhbl
>>> data = jhbl.simulate(jhbl.sample("brain"), snr_db=2, seed=0)
>>> jhbl.recover(data).edges.shape
(6, 128, 128)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_jhbl.model.data import ImageSequence, Measurements
    from napari_jhbl.model.errors import InputError
    from napari_jhbl.model.result import Result
    from napari_jhbl.pipeline import recover
    from napari_jhbl.reading import read
    from napari_jhbl.samples import sample
    from napari_jhbl.sampling.simulation import simulate
    from napari_jhbl.scripting import (
        current_result,
        event_table,
        load,
        redraw,
        region_table,
        save,
        show,
    )

__all__ = [
    "ImageSequence",
    "InputError",
    "Measurements",
    "Result",
    "current_result",
    "event_table",
    "load",
    "read",
    "recover",
    "redraw",
    "region_table",
    "sample",
    "save",
    "show",
    "simulate",
]

# Imported on first use, so that `jhbl --help` and napari's start-up pay for none of it.
_HOMES = {
    "ImageSequence": "model.data",
    "InputError": "model.errors",
    "Measurements": "model.data",
    "Result": "model.result",
    "read": "reading",
    "recover": "pipeline",
    "sample": "samples",
    "simulate": "sampling.simulation",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("napari-jhbl")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'scripting')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
