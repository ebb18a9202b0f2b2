"""Follows the tutorial, and renews the manual's screenshots and the README's animation.

xvfb-run -s "-screen 0 1366x768x24" python docs/images/capture.py
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from qtpy.QtCore import QEventLoop, QTimer

from napari_jhbl.gui.launch import open_viewer
from napari_jhbl.gui.widgets.card import EVENTS_TAB, LIMITS_TAB, NOTES_TAB
from napari_jhbl.gui.widgets.plot_dock import shown_plot
from napari_jhbl.gui.widgets.task import TaskWidget

HERE = Path(__file__).parent
RIGHT_OF_THE_LAYERS = (350, 24, 1366, 714)
STEP_MS, HOLD_MS = 550, 1800

viewer, panel = open_viewer([Path("sample:brain")])
viewer.window.resize(1366, 740)
card = panel.recover.card
animation: list[tuple[Image.Image, int]] = []


def pause(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait(widget: TaskWidget = panel.recover) -> None:
    pause(100)
    while widget.busy or panel.compiler.busy or card.marking.busy:
        pause(50)


def press(widget: TaskWidget) -> None:
    panel.show_tab(widget)
    widget.start()
    wait(widget)


def load(sample: str) -> None:
    viewer.layers.clear()
    panel.load.sample.value = sample
    wait(panel.load)


def export(kind: str) -> None:
    with TemporaryDirectory() as folder:
        panel.export.kind.value, panel.export.folder.value = kind, folder
        press(panel.export)
        print(*sorted(path.name for path in Path(folder).iterdir()))


def window(frame: int | None = None) -> Image.Image:
    if frame is not None:
        viewer.dims.set_current_step(0, frame)
    pause(600)
    return Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")


def save_animation(path: Path) -> None:
    """With one palette, so that only what moves is stored again."""
    frames = [frame.crop(RIGHT_OF_THE_LAYERS) for frame, _ in animation]
    width, height = frames[0].size
    strip = Image.new("RGB", (width, height * len(frames)))
    for index, frame in enumerate(frames):
        strip.paste(frame, (0, index * height))
    palette = strip.quantize(192, Image.Quantize.MAXCOVERAGE)
    first, *rest = (x.quantize(palette=palette, dither=Image.Dither.NONE) for x in frames)
    durations = [milliseconds for _, milliseconds in animation]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def brain() -> None:
    wait(panel.load)
    press(panel.simulate)
    press(panel.recover)
    window(3).save(HERE / "viewer.png", optimize=True)
    card.tabs.setCurrentIndex(EVENTS_TAB)
    card.switches.flip()
    animation.append((window(1), HOLD_MS))
    card.switches.flip()
    animation.extend((window(frame), STEP_MS) for frame in range(1, 6))
    press(panel.compare)
    window(3).save(HERE / "compare.png", optimize=True)


def visits() -> None:
    load("visits")
    press(panel.recover)
    animation.append((window(), HOLD_MS))
    animation[-1][0].save(HERE / "visits.png", optimize=True)
    card.sides.buttons[-1].click()
    animation.append((window(), HOLD_MS))
    card.sides.buttons[0].click()
    export("folder")


def town() -> None:
    load("town")
    press(panel.recover)
    animation.append((window(), HOLD_MS))
    card.switches.switch("first_change")
    wait()
    card.plot_button.native.click()
    window().save(HERE / "sar.png", optimize=True)
    shown_plot(viewer).native.parent().destroyOnClose()
    viewer.dims.set_current_step(0, 0)
    card.marking.this_frame.native.click()
    card.tabs.setCurrentIndex(LIMITS_TAB)
    card.marking.controls["only"].value = "brighter"
    card.marking.area.choose("draw")
    viewer.layers.selection.active.add_polygons([[(2, 5), (2, 90), (60, 70), (50, 5)]])
    wait()
    export("mp4")


def signal() -> None:
    load("example1")
    card.tabs.setCurrentIndex(NOTES_TAB)
    panel.simulate.form.controls["sigma"].value = "0.2"
    press(panel.simulate)
    for method in ("learned-beta", "refined"):
        panel.recover.method.value = method
        press(panel.recover)
    window(3).save(HERE / "plot.png", optimize=True)


for part in (brain, visits, town, signal):
    part()
save_animation(HERE / "scrub.gif")
viewer.close()
