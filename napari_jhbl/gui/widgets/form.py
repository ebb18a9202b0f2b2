"""Controls made from the declarations of settings."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from magicgui.widgets import (
    CheckBox,
    Container,
    FloatSpinBox,
    Label,
    LineEdit,
    Slider,
    SpinBox,
    Widget,
)
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QAbstractSpinBox, QFormLayout, QHBoxLayout, QLabel, QWidget
from superqt import QCollapsible

from napari_jhbl.gui.widgets.controls import choice
from napari_jhbl.model.declaration import Declaration, Declared
from napari_jhbl.model.wording import number

# These settings describe one input, so they do not carry over to the next.
OF_THE_DATA = (
    *("noise", "image_type", "sar_values", "border", "align", "correct_motion"),
    *("noise_precision", "change_threshold", "sigma", "echoes"),
)
SLIDER_RANGE = 4  # a narrower range of real numbers gets a slider
SLIDER_STEPS = 100
AUTOMATIC = "Automatic"


class Form(Container):
    """Labelled rows for a group of settings, with the advanced ones folded away."""

    def __init__(
        self,
        group: type[Declared],
        *,
        first: Sequence[Widget] = (),
        without: Collection[str] = (),
        folded: Collection[str] = (),
        fold_title: str = "More settings",
    ) -> None:
        super().__init__(labels=False)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(2)
        self._group, self._left_out, self._first = group, set[str](), first
        self._declared = {n: d for n, d in group.declarations().items() if n not in without}
        self.controls = {name: _control(declared) for name, declared in self._declared.items()}
        rare = {n: c for n, c in self.controls.items() if self._declared[n].advanced or n in folded}
        plain = [control for name, control in self.controls.items() if name not in rare]
        self._rows: dict[QWidget, QFormLayout] = {}
        self.native.layout().addWidget(self._lay_out([*first, *plain]))
        if rare:
            self.fold = _fold(fold_title, self._lay_out(list(rare.values())))
            self.native.layout().addWidget(self.fold)

    def show_only(self, names: Collection[str]) -> None:
        """The others keep their defaults."""
        self._left_out = set(self.controls) - set(names)
        for name, control in self.controls.items():
            self.show_row(control, name in names)

    def show_row(self, control: Widget, shown: bool) -> None:
        control.native.setVisible(shown)
        if label := self._rows[control.native].labelForField(control.native):
            label.setVisible(shown)

    def add_row(self, *label_and_control: Any) -> None:
        """Under those that are not folded away."""
        next(iter(self._rows.values())).addRow(*label_and_control)

    def put_beside(self, name: str, button: Widget) -> None:
        native = self.controls[name].native
        layout: Any = self._rows[native]
        number, role = layout.getWidgetPosition(native)
        layout.removeWidget(native)
        layout.setLayout(number, role, pair := QHBoxLayout())
        pair.setSpacing(4)
        pair.addWidget(native, 1)
        pair.addWidget(button.native)

    def reset(self, names: Collection[str]) -> None:
        self.set(self._group(), [name for name in names if name in self.controls])

    def show_unit(self, name: str, unit: str) -> None:
        native = self.controls[name].native
        label: Any = self._rows[native].labelForField(native)
        label.setText(self._declared[name].label + f" ({unit})" * bool(unit))

    def show_automatic(self, values: Mapping[str, Any]) -> None:
        """Say beside each "Automatic" what it stands for, where that is known."""
        for name, control in self.controls.items():
            value, choices = values.get(name), self._declared[name].choices or {}
            words = in_words(self._declared[name], value)
            text = AUTOMATIC if value is None else f"{AUTOMATIC}: {words}"
            if isinstance(control, NumberSlider):
                control.show_automatic(value)
            elif isinstance(control, LineEdit) and self._declared[name].optional:
                control.native.setPlaceholderText(text)
            elif "auto" in choices:
                control.native.setItemText(list(choices).index("auto"), text)

    def typed(self) -> dict[str, Any]:
        shown = {n: c.value for n, c in self.controls.items() if n not in self._left_out}
        return {n: (v.strip() or None) if isinstance(v, str) else v for n, v in shown.items()}

    def values(self, **more: Any) -> Any:
        """The checked settings. What was typed is left to the group to parse or refuse."""
        return self._group(**self.typed() | more)

    def set(self, values: Declared, names: Collection[str] | None = None) -> None:
        for name in self.controls if names is None else names:
            control, value = self.controls[name], getattr(values, name)
            control.value = _as_text(value) if isinstance(control, LineEdit) else value

    def on_change(self, callback: Callable[[], None]) -> None:
        for control in self.controls.values():
            control.changed.connect(lambda *_: callback())

    def _lay_out(self, controls: Sequence[Widget]) -> QWidget:
        page = QWidget()
        layout: Any = QFormLayout(page)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        # Qt 5 keeps a hidden row's spacing, so the rows bring their own.
        layout.setVerticalSpacing(0)
        page.setStyleSheet(
            "QComboBox, QLineEdit, QAbstractSpinBox, QCheckBox, QPushButton { margin: 2px 0 }"
        )
        for control in controls:
            if isinstance(control, NumberSlider) and control.optional:
                control.native.layout().insertWidget(0, QLabel(control.label))  # it needs the room
                layout.addRow(control.native)
            elif isinstance(control, CheckBox | Label):
                layout.addRow(control.native)
            else:
                layout.addRow(control.label, control.native)
                layout.labelForField(control.native).setToolTip(control.tooltip)
            self._rows[control.native] = layout
        return page


class NumberSlider(Container):
    """A factor's slider is geometric, with 1 in its middle. An optional one starts automatic."""

    def __init__(self, declared: Declaration) -> None:
        self._low, self._high, tooltip = declared.low or 0, declared.high or 1, declared.help
        self.slider = Slider(max=SLIDER_STEPS, readout=False, tooltip=tooltip)
        self.number = FloatSpinBox(min=self._low, max=self._high, step=0.05, tooltip=tooltip)
        self.number.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.number.native.setKeyboardTracking(False)
        self.number.native.setStyleSheet("min-width: 40px; max-width: 40px; padding: 1px")
        self.automatic = CheckBox(value=declared.optional, text="Auto", tooltip=tooltip)
        parts = [self.slider, self.number, *[self.automatic] * declared.optional]
        super().__init__(widgets=parts, layout="horizontal", labels=False)
        self.margins = (0, 0, 0, 0)
        self.optional = declared.optional
        self._automatic_value: float | None = None
        self._show(self._low if declared.default is None else declared.default)
        self.slider.changed.connect(self._dragged, priority=1)
        self.number.changed.connect(lambda value: setattr(self, "value", value), priority=1)
        self.automatic.changed.connect(lambda: self.show_automatic(self._automatic_value))
        self.show_automatic(None)

    @property
    def value(self) -> float | None:
        return None if self.automatic.value else self.number.value

    @value.setter
    def value(self, value: float | None) -> None:
        if value is not None:
            self._show(value)
        self.automatic.value = value is None
        self.changed.emit(self)

    def show_automatic(self, value: Any) -> None:
        self._automatic_value = value
        self.number.visible = not self.automatic.value or value is not None
        if self.automatic.value and value is not None:
            self._show(value)

    def _dragged(self, position: int) -> None:
        share, low, high = position / SLIDER_STEPS, self._low, self._high
        self.value = round(low * (high / low) ** share if low else high * share, 2)

    def _show(self, value: float) -> None:
        low, high = self._low, self._high
        share = math.log(value / low, high / low) if low else value / high
        with self.slider.changed.blocked(), self.number.changed.blocked():
            self.number.value = value
            if abs(self.slider.value - SLIDER_STEPS * share) > 1:  # rounding must not pull it back
                self.slider.value = round(SLIDER_STEPS * share)


def in_words(declared: Declaration, value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return (declared.choices or {}).get(str(value), str(value))


def _fold(title: str, page: QWidget) -> QCollapsible:
    # Its own arrows would be black on napari's dark theme.
    fold = QCollapsible(f"{title} …", expandedIcon=QIcon(), collapsedIcon=QIcon())
    fold.toggleButton().setToolTip("Show or hide what is rarely needed.")
    layouts: list[Any] = [fold.layout(), fold.content().layout()]
    for layout in layouts:
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
    fold.addWidget(page)
    return fold


def _control(declared: Declaration) -> Any:
    control: Any
    low, high = declared.low, declared.high
    span = math.inf if low is None or high is None else high - low
    if declared.choices:
        control = choice(declared.choices, declared.label, declared.help)
        control.value = declared.default
    elif declared.kind is bool:
        control = CheckBox(value=declared.default, text=declared.label)
    elif declared.kind is float and 1 <= span <= SLIDER_RANGE:
        control = NumberSlider(declared)
    elif declared.optional or (declared.kind is float and (low or 0) < 1):
        # A spin box could hold neither "automatic" nor 1e-6.
        control = LineEdit(value=_as_text(declared.default))
        control.native.setPlaceholderText(AUTOMATIC * declared.optional)
    else:
        spin_box: Any = SpinBox if declared.kind is int else FloatSpinBox
        control = spin_box(value=declared.default, min=low, max=high, step=1)
    control.label, control.tooltip = declared.label, declared.help
    return control


def _as_text(value: float | str | None) -> str:
    return f"{value:.12g}" if isinstance(value, float) else "" if value is None else str(value)
