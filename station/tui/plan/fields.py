"""A form's fields, read off the plan's own types, and values as they are typed into them."""

import dataclasses
import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from station.config.fields import Axis
from station.quantities import format_quantity

_RANGE = re.compile(r"(.+?)\s+to\s+(.+?)\s+(step|points)\s+(.+)")
_REQUIRED = object()


@dataclass(frozen=True)
class Field:
    place: str  # dotted, as a `Problem`'s
    unit: str
    hint: str  # shown while it is empty
    kind: Literal["text", "list", "value"]
    choices: tuple[str, ...] = ()

    def parse(self, text: str) -> Any:
        """What a TOML file would hold. Nonsense stays text, for the plan's own validation to refuse."""
        if self.kind == "text":
            return text
        if self.kind == "value":
            return _value(text)
        if found := _RANGE.fullmatch(text):
            return {"start": _value(found[1]), "stop": _value(found[2]), found[3]: _value(found[4])}
        listed = _value(text if text.startswith("[") else f"[{text}]")
        return listed if isinstance(listed, list) else [_value(part.strip()) for part in text.split(",")]


def as_text(value: Any) -> str:
    match value:
        case None:
            return ""
        case str():
            return value
        case list() | tuple():
            return ", ".join(item if isinstance(item, str) else _toml(item) for item in value)
        case {"start": start, "stop": stop, **rest} if rest.keys() in ({"step"}, {"points"}):
            return " ".join([f"{start} to {stop}", *(f"{key} {size}" for key, size in rest.items())])
    return _toml(value)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}={_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def fields_of(table: type, prefix: str) -> Iterator[Field]:
    """Those of a table within it come last."""
    inner: list[Field] = []
    for name, hint, default, unit in _members(table):
        parts, place = list(_parts(hint)), f"{prefix}.{name}"
        origins = {get_origin(part) for part in parts}
        nested, axis = table_in(hint), _first(parts, Axis)
        if nested and not axis and not origins & {tuple, dict}:
            inner += fields_of(nested, place)
            continue
        keywords = [part.func.keywords for part in parts if isinstance(getattr(part, "func", None), partial)]
        unit = axis.unit if axis else next((each["unit"] for each in keywords if "unit" in each), unit)
        choices = [str(word) for part in parts if get_origin(part) is Literal for word in get_args(part)]
        choices += ["true", "false"] * (bool in parts)
        if axis or (tuple in origins and dict not in origins):
            example = "a, b, c  or  a to b step c" if axis else _entry_example(nested)
            yield Field(place, "" if nested and not axis else unit, _hint(default, unit, example), "list")
        else:
            is_text = dict not in origins and (str in parts or Path in parts or Literal in origins)
            example = "{name=value, …}" if dict in origins else " | ".join(choices)
            hint = _hint(default, unit, example)
            yield Field(place, unit, hint, "text" if is_text else "value", tuple(choices))
    yield from inner


def table_in(hint: Any) -> type | None:
    parts = [part for part in _parts(hint) if isinstance(part, type) and not get_origin(part)]
    return next(
        (part for part in parts if issubclass(part, BaseModel) or dataclasses.is_dataclass(part)), None
    )


def _first(parts: list[Any], kind: type) -> Any:
    return next((p for p in parts if isinstance(p, type) and not get_origin(p) and issubclass(p, kind)), None)


def _entry_example(table: type | None) -> str:
    return "{" + ", ".join(f"{member[0]}=…" for member in _members(table)) + "}, …" if table else ""


def _hint(default: Any, unit: str, example: str) -> str:
    if default is _REQUIRED:
        return example or "required"
    if default is None or default in ((), {}):
        return example
    shown = format_quantity(default, unit) if isinstance(default, float) else as_text(default)
    others = [choice for choice in example.split(" | ") if choice and choice != shown]
    return f"{shown}  (or {', '.join(others)})" if others else shown


def _members(table: Any) -> Iterator[tuple[str, Any, Any, str]]:
    """Name, type, default and unit."""
    if issubclass(table, BaseModel):
        for name, info in table.model_fields.items():
            default = _REQUIRED if info.is_required() else info.get_default(call_default_factory=True)
            yield name, info.rebuild_annotation(), default, ""
    else:
        hints = get_type_hints(table)
        for field in dataclasses.fields(table):
            default = None if field.default is dataclasses.MISSING else field.default
            yield field.name, hints[field.name], default, field.metadata.get("unit", "")


def _parts(hint: Any) -> Iterator[Any]:
    yield hint
    for argument in get_args(hint):
        yield from _parts(argument)
