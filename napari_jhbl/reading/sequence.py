"""From stored images to the sequence that is recovered, whole or a window at a time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.tracks import tracks
from napari_jhbl.reading.meaning.axes import Layout, middle_window
from napari_jhbl.reading.meaning.no_data import examined, with_no_data
from napari_jhbl.reading.meaning.stored import Stored, check_size
from napari_jhbl.reading.names.polarisations import polarisation_of

ALL = slice(None)
NO_DATA = "No-data:"


class StoredImages:
    """The chosen slice of a sequence, in all its polarisations. Any window has the same no-data."""

    def __init__(self, stored: Stored, layout: Layout, reading: Reading) -> None:
        self._layout, self._reading = layout, reading
        self.other_channels = tuple(layout.other_channels)
        size = (layout.size("y"), layout.size("x"))
        self._stored = {
            name: examined(stored, reading, partial(self._raw, stored, name), size)
            for name in (None, *self.other_channels)
        }
        main = self._stored[None]
        self.noise, self.sar_values = main.noise, main.sar_values
        geometry = layout.geometry(stored)
        sar = self.noise == "speckle" or bool(polarisation_of(geometry.channel or ""))
        sample = partial(self.window, *middle_window(size))
        found, on_tracks = tracks(geometry, layout.size("t"), sar, sample)
        self.geometry = replace(geometry, tracks=found)
        own = dict.fromkeys(note for channel in self._stored.values() for note in channel.notes)
        self.findings = [*own, *on_tracks]
        self.notes = [*layout.notes(), *self.findings]

    def window(self, rows: slice, columns: slice, channel: str | None = None) -> np.ndarray:
        """(frames, rows, columns) of the main channel, or of one of `other_channels`."""
        stored = self._stored[channel]
        return with_no_data(self._raw(stored, channel, rows, columns), stored, self._reading)

    def _raw(self, stored: Stored, channel: str | None, rows: slice, columns: slice) -> np.ndarray:
        return _fetched(stored, self._layout, channel, y=rows, x=columns)[:, 0]


class _LoadedImages(StoredImages):
    """Each channel is read once, with all its slices if it is a `volume`."""

    def __init__(self, stored: Stored, layout: Layout, reading: Reading, volume: bool) -> None:
        self._z = layout.chosen["z"] if volume else 0
        names, slices = (None, *layout.other_channels), {"z": ALL} if volume else {}
        sides = [len(names), *map(layout.size, "tzyxs" if volume else "tyxs")]
        check_size([side for side in sides if side > 1], stored.dtype, reading)
        self._values = {name: _fetched(stored, layout, name, **slices) for name in names}
        super().__init__(stored, layout, reading)

    def whole(self, channel: str | None = None) -> np.ndarray:
        """(frames, slices, H, W)."""
        return with_no_data(self._values[channel], self._stored[channel], self._reading)

    def _raw(self, stored: Stored, channel: str | None, rows: slice, columns: slice) -> np.ndarray:
        return self._values[channel][:, self._z, rows, columns]


def as_images(
    stored: Stored, layout: Layout, reading: Reading, notes: Sequence[str], volume: bool = False
) -> ImageSequence:
    """The chosen slice, or all slices as a `volume`. What is found is added to `notes`."""
    loaded = _LoadedImages(stored, layout, reading, volume)
    kept = (ALL,) if volume else (ALL, 0) if "y" in layout.axes else (ALL, 0, 0)
    images = loaded.whole()[kept]
    return ImageSequence(
        images,
        noise=loaded.noise,
        sar_values=loaded.sar_values,
        other_channels={name: loaded.whole(name)[kept] for name in loaded.other_channels},
        geometry=loaded.geometry,
        notes=[*notes, *loaded.findings, *no_data_notes(images)],
    )


def no_data_notes(images: np.ndarray) -> list[str]:
    missing = np.isnan(images).mean() if images.dtype.kind in "fc" else 0
    return [f"{NO_DATA} {missing:.1%} of the pixels."] if missing else []


def _fetched(stored: Stored, layout: Layout, channel: str | None, **spans: slice) -> np.ndarray:
    """(frames, slices, rows, columns)."""
    c = layout.other_channels[channel] if channel else layout.chosen["c"]
    fetched = np.asarray(stored.fetch(layout.index(c=c, **spans)))
    return layout.arrange(fetched, "z" if "z" in spans else "c")
