"""Controls made from the declarations of settings."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from magicgui.widgets import (
    CheckBox,
    ComboBox,
    Container,
    FloatSlider,
    FloatSpinBox,
    LineEdit,
    SpinBox,
    Widget,
)
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QAbstractSpinBox, QFormLayout, QWidget
from superqt import QCollapsible

from napari_jhbl.gui.task import row, shrinkable
from napari_jhbl.model.declaration import Declaration, Declared

SLIDER_RANGE = 4  # a narrower range of real numbers gets a slider


class Form(Container):
    """Labelled rows for a group of settings, with the advanced ones folded away."""

    def __init__(
        self,
        group: type[Declared],
        *,
        first: Sequence[Widget] = (),
        folded: Sequence[Widget] = (),
        without: Collection[str] = (),
        fold_title: str = "More settings",
        fold_all: bool = False,
    ) -> None:
        super().__init__(labels=False)
        self.margins = (0, 0, 0, 0)
        self._group, self._left_out = group, set[str]()
        declared = {n: d for n, d in group.declarations().items() if n not in without}
        self.controls = {name: _control(declaration) for name, declaration in declared.items()}
        rare = [self.controls[name] for name, d in declared.items() if d.advanced or fold_all]
        plain = [self.controls[n] for n, d in declared.items() if not (d.advanced or fold_all)]
        self._rows: dict[QWidget, QFormLayout] = {}
        self._kept = (*first, *folded)
        self.native.layout().addWidget(self._lay_out([*first, *plain]))
        # Its own arrows would be black on napari's dark theme.
        self.fold = QCollapsible(f"{fold_title} …", expandedIcon=QIcon(), collapsedIcon=QIcon())
        self.fold.toggleButton().setToolTip("Show or hide what is rarely needed.")
        layouts: list[Any] = [self.fold.layout(), self.fold.content().layout()]
        for layout in layouts:
            layout.setContentsMargins(0, 0, 0, 0)
        self.fold.addWidget(self._lay_out([*rare, *folded]))
        self.native.layout().addWidget(self.fold)

    def show_only(self, names: Collection[str]) -> None:
        """The others keep their defaults."""
        self._left_out = set(self.controls) - set(names)
        for name, control in self.controls.items():
            control.native.setVisible(name in names)
            if label := self._rows[control.native].labelForField(control.native):
                label.setVisible(name in names)

    def values(self, **more: Any) -> Any:
        """The checked settings. What was typed is left to the group to parse or refuse."""
        shown = {n: c.value for n, c in self.controls.items() if n not in self._left_out}
        typed = {n: (v.strip() or None) if isinstance(v, str) else v for n, v in shown.items()}
        return self._group(**typed | more)

    def reset(self) -> None:
        for name, control in self.controls.items():
            default = self._group.declarations()[name].default
            control.value = _as_text(default) if isinstance(control, LineEdit) else default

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
        page.setStyleSheet("QComboBox, QLineEdit, QAbstractSpinBox, QCheckBox { margin: 2px 0 }")
        for control in controls:
            if isinstance(control, CheckBox):
                layout.addRow(control.native)
            else:
                layout.addRow(control.label, control.native)
                layout.labelForField(control.native).setToolTip(control.tooltip)
            self._rows[control.native] = layout
        return page


class OptionalSlider(Container):
    """A slider that stays automatic until it is moved."""

    def __init__(self, declared: Declaration) -> None:
        self.slider = _slider(declared, 0.15)
        self.automatic = CheckBox(value=True, text="Auto", tooltip=declared.help)
        super().__init__(widgets=[row(self.slider, self.automatic)], labels=False)
        self.margins = (0, 0, 0, 0)
        self.slider.changed.connect(lambda: setattr(self.automatic, "value", False))
        # The number would be wrong while the method chooses its own.
        number = self.slider.native.findChild(QAbstractSpinBox)
        number.hide()
        self.automatic.changed.connect(lambda automatic: number.setHidden(automatic))

    @property
    def value(self) -> float | None:
        return None if self.automatic.value else self.slider.value

    @value.setter
    def value(self, value: float | None) -> None:
        if value is not None:
            self.slider.value = value
        self.automatic.value = value is None


def choice(options: dict[str, str], label: str, tooltip: str) -> ComboBox:
    """`options` gives each value in words."""
    pairs = [(words, value) for value, words in options.items()]
    return shrinkable(ComboBox(choices=pairs, label=label, tooltip=tooltip))


def _control(declared: Declaration) -> Any:
    control: Any
    low, high = declared.low, declared.high
    narrow = (
        declared.kind is float
        and low is not None
        and high is not None
        and 1 <= high - low <= SLIDER_RANGE
    )
    if declared.choices:
        control = choice(declared.choices, declared.label, declared.help)
        control.value = declared.default
    elif declared.kind is bool:
        control = CheckBox(value=declared.default, text=declared.label)
    elif narrow:
        control = (
            OptionalSlider(declared) if declared.optional else _slider(declared, declared.default)
        )
    elif declared.optional or (declared.kind is float and (low or 0) < 1):
        # A spin box could hold neither "automatic" nor 1e-6.
        control = LineEdit(value=_as_text(declared.default))
        control.native.setPlaceholderText("Automatic")
    else:
        spin_box: Any = SpinBox if declared.kind is int else FloatSpinBox
        control = spin_box(value=declared.default, min=low, max=high, step=1)
    control.label, control.tooltip = declared.label, declared.help
    return control


def _slider(declared: Declaration, value: float) -> FloatSlider:
    low, high = declared.low or 0, declared.high or 1
    slider = FloatSlider(value=value, min=low, max=high, step=0.01, tooltip=declared.help)
    slider.native.setToolTip(declared.help)  # over its number too
    return slider


def _as_text(default: float | None) -> str:
    return "" if default is None else f"{default:g}"
