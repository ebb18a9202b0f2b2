"""Writes pictures as PNG frames, float TIFF, animated GIF or one contact sheet."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.atomic import refuse_existing, safe_names, writing
from napari_jhbl.saving.picture import Picture

KINDS = {
    "png": "PNG frames, as displayed",
    "tiff": "TIFF, float values",
    "gif": "Animated GIF",
    "sheet": "One contact sheet",
}
GIF_FRAME_MS = 250
GDAL_NO_DATA = 42113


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
    """Each path's ending picks its format. The frames of a PNG get numbers."""
    files = [file for picture, path in targets for file in _files(picture, path)]
    refuse_existing((path for _, _, path in files), overwrite)
    for done, (picture, frame, path) in enumerate(files):
        yield Progress("Exporting", done / len(files))
        if path.suffix.lower() in (".tif", ".tiff"):
            save_tiff(np.asarray(picture.frames), path, picture.geometry, overwrite)
            continue
        with writing(path, overwrite) as partial:
            if path.suffix.lower() == ".gif":
                _write_gif(picture, partial)
            else:
                Image.fromarray(picture.render(frame)).save(partial, "PNG")
    return [path for _, _, path in files]


def save_tiff(values: np.ndarray, path: Path, geometry: Geometry, overwrite: bool = False) -> None:
    """float32, as an ImageJ stack; or, if georeferenced, with one band a frame for a GIS."""
    values = np.atleast_2d(values).astype(np.float32, copy=False)
    metadata: dict[str, Any] = {"axes": "TYX"[-values.ndim :]}
    if values.ndim == 3 and geometry.frame_times and len(geometry.frame_times) == len(values):
        metadata["frame_times"] = " ".join(map(repr, geometry.frame_times))
        metadata["tunit"] = geometry.time_unit or "s"
        metadata["finterval"] = geometry.frame_interval or 0
    options: dict[str, Any] = {"imagej": True}
    if geometry.geotags:
        bands = {"planarconfig": "separate"} if values.ndim == 3 and len(values) > 1 else {}
        options = {"extratags": [*geometry.geotags, (GDAL_NO_DATA, "s", 0, "nan")], **bands}
    elif geometry.pixel_size:
        options["resolution"] = tuple(1 / size for size in geometry.pixel_size[::-1])
        metadata |= {"unit": geometry.unit} if geometry.unit else {}
    plain = {k: _ascii(v) if isinstance(v, str) else v for k, v in metadata.items()}
    with writing(path, overwrite) as partial:
        tifffile.imwrite(partial, values, photometric="minisblack", metadata=plain, **options)


def _ascii(text: str) -> str:
    return text.replace("µ", "u").replace("μ", "u").encode("ascii", "replace").decode()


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
