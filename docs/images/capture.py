"""Follows the tutorial, and renews its screenshots and the README's animation.

xvfb-run -s "-screen 0 1366x768x24" python docs/images/capture.py
"""

from pathlib import Path

from PIL import Image
from qtpy.QtCore import QEventLoop, QTimer

from napari_jhbl.gui.launch import open_viewer
from napari_jhbl.gui.widgets.task import TaskWidget

HERE = Path(__file__).parent
RIGHT_OF_THE_LAYERS = (350, 24, 1366, 714)
FRAME_MS = 550

viewer, panel = open_viewer([Path("sample:brain")])
viewer.window.resize(1366, 740)
card = panel.recover.card


def pause(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait(widget: TaskWidget) -> None:
    while widget.busy or panel.compiler.busy:
        pause(20)


def press(tab: int, widget: TaskWidget) -> None:
    panel.setCurrentIndex(tab)
    widget.start()
    wait(widget)


def load(sample: str) -> None:
    viewer.layers.clear()
    panel.load.sample.value = sample
    wait(panel.load)


def window(frame: int) -> Image.Image:
    viewer.dims.set_current_step(0, frame)
    pause(600)
    return Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")


def animate(frames: list[Image.Image], path: Path) -> None:
    """With one palette, so that only what moves is stored again."""
    frames = [frame.crop(RIGHT_OF_THE_LAYERS) for frame in frames]
    palette = frames[len(frames) // 2].quantize(192, Image.Quantize.MAXCOVERAGE)
    first, *rest = (x.quantize(palette=palette, dither=Image.Dither.NONE) for x in frames)
    first.save(path, save_all=True, append_images=rest, duration=FRAME_MS, loop=0, optimize=True)


wait(panel.load)
press(1, panel.simulate)
press(2, panel.recover)
window(3).save(HERE / "viewer.png", optimize=True)
card.tabs.setCurrentIndex(1)
results = [window(frame) for frame in range(1, 6)]
card.switches.flip()
noisy = window(0)
card.switches.flip()
animate([noisy, window(0), *results], HERE / "scrub.gif")
press(3, panel.compare)
window(3).save(HERE / "compare.png", optimize=True)

load("town")
press(2, panel.recover)
card.switches.switch("first_change")
wait(panel.recover)
window(6).save(HERE / "sar.png", optimize=True)

load("example1")
card.tabs.setCurrentIndex(0)
panel.simulate.form.controls["sigma"].value = "0.2"
press(1, panel.simulate)
for method in ("learned-beta", "refined"):
    panel.recover.method.value = method
    press(2, panel.recover)
window(3).save(HERE / "plot.png", optimize=True)
viewer.close()
