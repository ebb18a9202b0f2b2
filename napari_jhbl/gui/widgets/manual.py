"""The manual in a window of its own, so that it needs neither a browser nor a network."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, QUrl
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QTextBrowser, QWidget

PACKAGE = Path(__file__).parents[2]
HOMES = (PACKAGE / "docs", PACKAGE.parent / "docs")  # in a wheel, and in a checkout
WIDTH, HEIGHT, MARGIN = 860, 660, 20


class Manual(QTextBrowser):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowFlag(Qt.WindowType.Window)
        self.setWindowTitle("JHBL manual (Alt+Left goes back)")
        self.setStyleSheet("QTextBrowser { background: white; color: black; font-size: 10pt }")
        self.setOpenExternalLinks(True)
        self.resize(WIDTH, HEIGHT)
        document: Any = self.document()
        document.setDocumentMargin(MARGIN)
        home = next(filter(Path.is_dir, HOMES))
        self.setSource(QUrl.fromLocalFile(str(home / "tutorial.md")))

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Screenshots are wider than the page."""
        found = super().loadResource(kind, name)
        if not name.path().endswith((".png", ".gif")) or not found:
            return found
        image, room = QImage.fromData(found), WIDTH - 4 * MARGIN
        smooth = Qt.TransformationMode.SmoothTransformation
        return image.scaledToWidth(min(room, image.width()), smooth)
