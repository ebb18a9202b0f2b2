"""A sequence with one file for each frame."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.axes import lay_out
from napari_jhbl.reading.formats import format_of, load_paths, load_together
from napari_jhbl.reading.stored import Stored, naming, stack, with_no_data

# If a folder holds several kinds, the first of these that it holds is the sequence.
PREFERENCE = (
    ("dicom",),
    ("tiff", "picture"),
    ("nifti",),
    ("npy",),
    ("matlab",),
    ("bart",),
    ("hdf5",),
    ("sicd",),
    ("siemens",),
)
DEEPEST_DICOM = 4


def natural_order(path: Path) -> list[str | int]:
    """A sort key under which 2 comes before 10."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def load(path: Path, reading: Reading) -> Stored:
    kinds = _kinds(path, "*")
    for depth in range(1, DEEPEST_DICOM):
        # Scanners export a tree, with the files some levels down.
        deeper = {} if kinds else _kinds(path, "*/" * depth + "*")
        kinds = kinds or {file: kind for file, kind in deeper.items() if kind == "dicom"}
    groups = ([file for file, kind in kinds.items() if kind in group] for group in PREFERENCE)
    files = next(filter(None, groups), None)
    if files is None:
        raise InputError("the folder holds no images.")
    numbered = [file for file in files if _is_numbered(file)]
    if kinds[files[0]] == "dicom" or len(numbered) < 2:
        return load_files(files, reading)
    stored = load_files(numbered, reading)
    others = ", ".join(file.name for file in files if file not in set(numbered))
    passed = (f"Passed over, since they have no number: {others}.",) if others else ()
    return replace(stored, notes=(*stored.notes, *passed))


def load_files(files: list[Path], reading: Reading) -> Stored:
    """Numbered files go in natural order, since a shell puts 10 before 2. Others stay as given."""
    if len(files) == 1:
        return load_paths(files, reading)
    if all(map(_is_numbered, files)) and len({file.parent for file in files}) == 1:
        files = sorted(files, key=natural_order)
    if joined := load_together(files, reading):
        return joined
    frames = [_Frame(file, reading) for file in files]
    first = frames[0]
    for frame in frames:
        if frame.shape != first.shape:
            raise InputError(
                f"its frames differ in size: {first.name} is {first.size_in_words}, "
                f"but {frame.name} is {frame.size_in_words}."
            )
    notes = [f"Frames: {len(files)} files, from {first.name} to {frames[-1].name}."]
    notes += dict.fromkeys(note for frame in frames for note in frame.notes)
    if len({frame.stored.geometry.geotags for frame in frames}) > 1:
        notes.append("The files' georeferencing differs; they are taken to lie on the first one's.")
    return stack(
        [frame.fetch for frame in frames],
        shape=first.shape,
        dtype=np.result_type(*(frame.stored.dtype for frame in frames)),
        axes="tcyx" if len(first.shape) == 3 else "tyx",
        content=first.stored.content,
        noise=first.stored.noise,
        sar_values=first.stored.sar_values,
        geometry=first.stored.geometry,
        notes=tuple(notes),
    )


class _Frame:
    """One file's image, as ([channels,] H, W). Its errors name that file."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.name = path.name
        self._reading = reading.model_copy(update=dict.fromkeys(("axes", "slice", "channel")))
        with naming(path):
            self.stored = _bands_as_channels(load_paths([path], self._reading))
            self._layout = lay_out(self.stored, self._reading, kspace=False)
        if self._layout.size("t") * self._layout.size("z") > 1:
            raise InputError(f"{self.name} holds a sequence of its own. Open that file alone.")
        del self._layout.chosen["c"]
        channels, rows, columns = map(self._layout.size, "cyx")
        self.shape = (channels, rows, columns) if channels > 1 else (rows, columns)
        self.size_in_words = "×".join(map(str, self.shape))
        self.notes = [*self._layout.notes()[1:], *self.stored.notes]

    def fetch(self, index: Any) -> np.ndarray:
        *channel, rows, columns = index
        with naming(Path(self.name)):
            values = np.asarray(self.stored.fetch(self._layout.index(y=rows, x=columns)))
        image = self._layout.arrange(values)[0, channel[0] if channel else 0]
        return with_no_data(image, self.stored, self._reading)


def _bands_as_channels(stored: Stored) -> Stored:
    """The bands of one date's GeoTIFF, such as VV and VH, are no frames."""
    if stored.geometry.geotags and stored.axes and "c" not in stored.axes:
        return replace(stored, axes=stored.axes.replace("?", "c", 1))
    return stored


def _kinds(folder: Path, pattern: str) -> dict[Path, str]:
    visible = (file for file in folder.glob(pattern) if not file.name.startswith("."))
    files = sorted((f for f in visible if f.is_file() and f.suffix != ".hdr"), key=natural_order)
    return {file: kind for file in files if (kind := format_of(file)) and file.name != "DICOMDIR"}


def _is_numbered(file: Path) -> bool:
    return bool(re.search(r"[0-9]", file.stem))
