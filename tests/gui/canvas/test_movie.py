"""A movie of the canvas."""

import numpy as np
import pytest
from imageio_ffmpeg import count_frames_and_secs
from matplotlib.colors import to_rgb
from PIL import Image
from scenes import moving_square, noisy

from napari_jhbl.saving.colours import BRIGHTER


@pytest.mark.every_binding
def test_a_movie_shows_the_canvas_at_the_chosen_size_and_speed(viewer, panel, press, tmp_path):
    export = panel.export
    export.kind.value, export.folder.value = "gif", tmp_path
    assert "needs a sequence" in press(export)
    viewer.add_image(noisy(moving_square()), rgb=False)
    press(panel.recover)
    viewer.dims.set_current_step(0, 2)
    viewer.reset_view()
    zoom = viewer.scene.camera.zoom
    export.form.controls["width"].value, export.form.controls["speed"].value = 500, 2
    assert press(export).startswith("Wrote")
    assert viewer.dims.current_step[0] == 2 and not viewer.canvas.overlays["scale_bar"].visible
    assert viewer.scene.camera.zoom == pytest.approx(zoom)

    with Image.open(tmp_path / "movie.gif") as gif:
        assert (gif.n_frames, gif.width, gif.info["duration"]) == (4, 500, 500)
        columns = []
        for frame in (1, 3):
            gif.seek(frame)
            shown = np.asarray(gif.convert("RGB")) / 255
            outlined = np.abs(shown[:-40] - to_rgb(BRIGHTER)).max(axis=-1) < 0.1
            columns.append(np.nonzero(outlined)[1].max())
    result, scale = panel.recover.card.run.result, zoom * 500 / viewer.canvas.size[1]
    major = (result.change_direction == 1) & (result.change_grade == 2)
    marked = [np.nonzero(major[frame])[1].max() + 0.5 for frame in (1, 3)]
    np.testing.assert_allclose(23.5 + (np.array(columns) - 250) / scale, marked, atol=0.5)
    corners = {"time": shown[:40, :100], "scale": shown[:40, -100:], "legend": shown[-25:, :60]}
    assert all((corner.min(axis=-1) > 0.8).sum() > 20 for corner in corners.values())

    export.kind.value = "mp4"
    press(export)
    assert count_frames_and_secs(tmp_path / "movie.mp4")[1] == pytest.approx(2, abs=0.1)
    assert "exists already" in press(export)
