"""A movie of the canvas as it shows, with its caption, legend and a scale bar."""

from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import numpy as np

from napari_jhbl.gui.canvas.captions import BOX, FONT_SIZE, TEXT
from napari_jhbl.gui.state.background import on_gui_thread
from napari_jhbl.model.declaration import Declared, setting
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.atomic import writing

MOVIES = {"mp4": "Movie of the canvas, MP4", "gif": "Movie of the canvas, GIF"}
ONE_PALETTE = "split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none"
ENCODING: dict[str, dict[str, Any]] = {
    ".mp4": {"quality": 8, "output_params": ["-r", "30"]},  # some players refuse a low rate
    ".gif": {"codec": "gif", "pix_fmt_out": "pal8", "output_params": ["-vf", ONE_PALETTE]},
}
USUAL_WIDTH = 600  # pixels, at which the text has its size on the screen
Changes = list[tuple[Any, dict[str, Any]]]  # parts of the viewer, each with values for it


class Filming(Declared):
    width: int = setting(
        800, "Width (pixels)", "The height follows from the canvas.", low=400, high=3840
    )
    speed: float = setting(4.0, "Frames a second", "How fast it plays.", low=1, high=30)
    through: Literal["time", "slices"] = setting(
        "time",
        "Moves through",
        "Which slider the movie follows.",
        choices={"time": "Time", "slices": "Slices"},
    )


class Film:
    """It sets the canvas up for filming, until `restore` is called on the GUI thread."""

    def __init__(self, viewer: Any, filming: Filming) -> None:
        dims = viewer.dims
        sliders = sorted(axis for axis in dims.not_displayed if dims.nsteps[axis] > 1)
        if not sliders or not hasattr(viewer, "window"):
            raise InputError("A movie needs a sequence on the canvas, with a slider under it.")
        self._viewer, self._speed = viewer, filming.speed
        self._axis = sliders[0 if filming.through == "time" else -1]
        self._frames, self._start = dims.nsteps[self._axis], dims.current_step[self._axis]
        self._growth = filming.width / viewer.canvas.size[1]
        # Width and height, both even as MP4 needs.
        self._size = tuple(round(self._growth * side / 2) * 2 for side in viewer.canvas.size[::-1])
        changes = self._for_the_film(FONT_SIZE * filming.width / USUAL_WIDTH)
        self._before = [(x, {name: getattr(x, name) for name in new}) for x, new in changes]
        _apply(changes)

    def save(self, path: Path, overwrite: bool) -> Steps[Path]:
        from imageio_ffmpeg import write_frames

        options = {"fps": self._speed, "macro_block_size": 2, "ffmpeg_log_level": "error"}
        with writing(path, overwrite) as draft:
            encoder = write_frames(draft, self._size, **options | ENCODING[path.suffix])
            with closing(encoder):
                encoder.send(None)
                for frame in range(self._frames):
                    yield Progress("Filming", frame / self._frames)
                    encoder.send((yield from on_gui_thread(self._shot, frame)))
                yield Progress("Encoding", 1)
            if not draft.is_file() or not draft.stat().st_size:
                raise InputError(f"FFmpeg could not write {path}.")
        return path

    def restore(self) -> None:
        _apply(self._before)
        self._viewer.dims.set_current_step(self._axis, self._start)

    def _shot(self, frame: int) -> np.ndarray:
        from PIL import Image

        self._viewer.dims.set_current_step(self._axis, frame)
        shot = Image.fromarray(self._viewer.screenshot(scale=self._growth, flash=False))
        return np.asarray(shot.convert("RGB").resize(self._size))  # a HiDPI screen gives more

    def _for_the_film(self, font_size: float) -> Changes:
        """A scale bar, and a zoom and text that suit the movie's size."""
        overlays, camera = self._viewer.canvas.overlays, self._viewer.scene.camera
        bar = {"visible": True, "position": "top_right", "colored": True, "color": TEXT}
        written = (x for key, x in overlays.items() if key.startswith(("jhbl", "scale_bar")))
        return [
            (camera, {"zoom": camera.zoom * self._growth}),
            (overlays["scale_bar"], bar | {"box": True, "box_color": BOX}),
            *((overlay, {"font_size": font_size}) for overlay in written),
        ]


def _apply(changes: Changes) -> None:
    for model, values in changes:
        for name, value in values.items():
            setattr(model, name, value)
