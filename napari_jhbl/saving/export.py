"""Writes pictures as PNG frames, float TIFF, animated GIF or one contact sheet."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.atomic import replacing
from napari_jhbl.saving.names import safe_names
from napari_jhbl.saving.picture import Picture
from napari_jhbl.saving.tiff import save_tiff

KINDS = {
    "png": "PNG frames, as displayed",
    "tiff": "TIFF, float values",
    "gif": "Animated GIF",
    "sheet": "One contact sheet",
}
GIF_FRAME_MS = 250


def export(
    pictures: Sequence[Picture], folder: Path, kind: str, overwrite: bool = False
) -> Steps[list[Path]]:
    """Write into `folder`, under the pictures' names. Writes nothing if a file is in the way."""
    if not pictures:
        raise InputError("Choose at least one layer to export.")
    if kind == "sheet":
        from napari_jhbl.saving.figures import contact_sheet, save_figure

        yield Progress("Exporting", 0)
        return [save_figure(contact_sheet(pictures), folder / "contact sheet.png", overwrite)]
    ending = {"png": ".png", "tiff": ".tif", "gif": ".gif"}[kind]
    paths = [folder / (name + ending) for name in safe_names(picture.name for picture in pictures)]
    return (yield from save_pictures(list(zip(pictures, paths, strict=True)), overwrite))


def save_pictures(targets: Sequence[tuple[Picture, Path]], overwrite: bool) -> Steps[list[Path]]:
    """Into one folder. Each path's ending picks its format, and the frames of a PNG get numbers."""
    files = [file for picture, path in targets for file in _files(picture, path)]
    paths = [path for _, _, path in files]
    with replacing(paths, overwrite) as draft:
        for done, (picture, frame, path) in enumerate(files):
            yield Progress("Exporting", done / len(files))
            partial = draft.new / path.name
            if path.suffix.lower() in (".tif", ".tiff"):
                save_tiff(np.asarray(picture.frames), partial, picture.geometry)
            elif path.suffix.lower() == ".gif":
                _write_gif(picture, partial)
            else:
                Image.fromarray(picture.render(frame)).save(partial, "PNG")
    return paths


def _files(picture: Picture, path: Path) -> list[tuple[Picture, int, Path]]:
    if path.suffix.lower() != ".png" or picture.frames.ndim == 2:
        return [(picture, 0, path)]
    digits = max(3, len(str(picture.count - 1)))
    return [
        (picture, j, path.with_stem(f"{path.stem}_{j:0{digits}}")) for j in range(picture.count)
    ]


def _write_gif(picture: Picture, path: Path) -> None:
    first, *rest = (Image.fromarray(picture.render(j)) for j in range(picture.count))
    first.save(path, "GIF", save_all=True, append_images=rest, duration=GIF_FRAME_MS, loop=0)
