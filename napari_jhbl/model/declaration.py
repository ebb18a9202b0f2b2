"""How a setting is declared once, for the widgets, the command line and `run.json` alike."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from napari_jhbl.model.errors import InputError


def setting(
    default: Any,
    label: str,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: dict[str, str] | None = None,
    advanced: bool = False,
) -> Any:
    """Declare a field. `choices` gives each value in words; `advanced` ones are folded away."""
    extra: dict[str, Any] = {"low": low, "high": high, "choices": choices, "advanced": advanced}
    return Field(default, title=label, description=help, ge=low, le=high, json_schema_extra=extra)


@dataclass(frozen=True)
class Declaration:
    """All that a widget or a flag needs to know of one setting."""

    name: str
    label: str
    help: str
    kind: type  # bool, int, float or str. One that is a number or a word is typed as text
    default: Any
    optional: bool  # None is allowed, and means "automatic"
    low: float | None
    high: float | None
    choices: dict[str, str] | None
    advanced: bool


class Declared(BaseModel):
    """A frozen group of settings, which refuses a bad one with an `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_complaint(type(self), error)) from None

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {name: _declaration(name, field) for name, field in cls.model_fields.items()}


def number_or_word(value: Any) -> Any:
    """A whole number that was typed as text, or is NumPy's, as an `int`. All else is kept."""
    if isinstance(value, str):
        return int(value) if re.fullmatch(r"\s*-?[0-9]+\s*", value) else value.strip()
    return int(value) if isinstance(value, Integral) else value


def _declaration(name: str, field: FieldInfo) -> Declaration:
    union = get_origin(field.annotation) in (Union, UnionType)
    kinds: tuple[Any, ...] = get_args(field.annotation) if union else (field.annotation,)
    given = [str if get_origin(kind) is Literal else kind for kind in kinds if kind is not NoneType]
    extra: Any = field.json_schema_extra
    return Declaration(
        name=name,
        label=field.title or name,
        help=field.description or "",
        kind=str if str in given else given[0],
        default=field.default,
        optional=NoneType in kinds,
        **extra,
    )


def _complaint(group: type[Declared], error: ValidationError) -> str:
    first = error.errors()[0]
    if not first["loc"] or first["type"] == "value_error":
        return first["msg"].removeprefix("Value error, ")
    name, known = str(first["loc"][0]), group.declarations()
    if name not in known:
        similar = get_close_matches(name, known) or known
        return f"There is no setting {name!r}. Did you mean: {', '.join(similar)}?"
    declared = known[name]
    return f"{declared.label} ({name}) must be {_allowed(declared)}, not {first['input']!r}."


def _allowed(declared: Declaration) -> str:
    if declared.choices:
        return "one of " + ", ".join(declared.choices)
    noun = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
    if declared.low is None:
        return noun[declared.kind]
    if declared.high is None:
        return f"{noun[declared.kind]} of at least {declared.low:g}"
    return f"{noun[declared.kind]} from {declared.low:g} to {declared.high:g}"
