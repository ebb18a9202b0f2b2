"""The text under a widget's buttons."""

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QScrollArea, QTextEdit

from napari_jhbl.gui.widgets.controls import ERROR_TINT, delayed


class Message(QTextEdit):
    """Unlike a label, it breaks a long file name, and so shows all of it."""

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        document: Any = self.document()
        document.setDocumentMargin(2)
        document.documentLayout().documentSizeChanged.connect(self._fit)
        self.hide()

    @property
    def value(self) -> str:
        return self.toPlainText()

    def say(self, text: str, error: bool = False) -> None:
        style = f"background: {ERROR_TINT if error else 'transparent'}; padding: 0; border: none"
        if style != self.styleSheet():
            self.setStyleSheet(style)
        if text != self.value:
            self.setPlainText(text)
        self.setVisible(bool(text))
        if error:
            delayed(self, self._scroll_here, 0)()

    def _fit(self, size: Any) -> None:
        self.setFixedHeight(round(size.height()) + 2)

    def _scroll_here(self) -> None:
        page = self.parent()
        while page is not None and not isinstance(page, QScrollArea):
            page = page.parent()
        if page is not None:
            page.ensureWidgetVisible(self)
