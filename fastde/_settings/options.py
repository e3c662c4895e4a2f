"""Checking a variant's options against the annotations of its Options dataclass."""

import dataclasses
import functools
import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import numpy as np

from fastde._settings.checks import is_number, unknown_name

POP_SIZE_NAMES = ("pop_size", "NP", "N", "np")
_REFUSED = object()


def _accept(value: Any, kind: Any) -> Any:
    """The value in its plain form, or _REFUSED."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind is bool:
        return bool(value) if isinstance(value, bool | np.bool_) else _REFUSED
    if kind is type(None):
        return None if value is None else _REFUSED
    if origin is Literal:
        word = str(value).lower() if isinstance(value, str | int) else None
        return word if word in parts else _REFUSED
    if origin is Annotated:
        number, limits = parts
        fits = is_number(value) and limits.low <= value <= limits.high and number(value) == value
        return number(value) if fits else _REFUSED
    if origin is tuple:
        if not isinstance(value, tuple | list) or len(value) != len(parts):
            return _REFUSED
        items = tuple(map(_accept, value, parts))
        return _REFUSED if _REFUSED in items else items
    forms = (_accept(value, alternative) for alternative in parts)
    return next((form for form in forms if form is not _REFUSED), _REFUSED)


def _describe(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if kind is bool:
        return "True or False"
    if kind is type(None):
        return "None"
    if origin is Literal:
        return "one of " + ", ".join(map(repr, parts))
    if origin is Annotated:
        noun = "a whole number" if parts[0] is int else "a number"
        return f"{noun} from {parts[1].low:g} to {parts[1].high:g}"
    if origin is tuple:
        return f"a pair, each {_describe(parts[0])}"
    return "; or ".join(map(_describe, parts))


@functools.cache
def _kinds(options_class: type) -> dict[str, Any]:
    return typing.get_type_hints(options_class, include_extras=True)


def by_full_names(options_class: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """An option may be given by its paper's symbol, such as CR."""
    fields = dataclasses.fields(options_class)
    names = {field.metadata.get("symbol", "").lower() or field.name: field.name for field in fields}
    named: dict[str, Any] = {}
    for word, value in given.items():
        name = names.get(str(word).lower(), word)
        if name in named:
            raise ValueError(f"the option {name!r} is given twice")
        named[name] = value
    return named


def checked_options(variant: str, options_class: type, given: Mapping[str, Any] | None) -> Any:
    if given is None:
        return options_class()
    if not isinstance(given, Mapping):
        raise TypeError(f"options must be a dict, not {given!r}")
    kinds, accepted = _kinds(options_class), {}
    for name, value in by_full_names(options_class, given).items():
        if name in POP_SIZE_NAMES:
            raise ValueError(f"pop_size is no {variant} option, but an argument of its own")
        if name not in kinds:
            raise unknown_name(f"{variant} option", name, kinds)
        accepted[name] = _accept(value, kinds[name])
        if accepted[name] is _REFUSED:
            rule = _describe(kinds[name])
            raise ValueError(f"the {variant} option {name!r} must be {rule}, not {value!r}")
    return options_class(**accepted)


def options_as_dict(options: Any) -> dict[str, Any]:
    """In the form that comes back from JSON."""
    items = dataclasses.asdict(options).items()
    return {name: list(value) if isinstance(value, tuple) else value for name, value in items}


class Description(NamedTuple):
    name: str
    default: Any
    rule: str  # what values it takes
    meaning: str


def describe_options(options_class: type) -> Iterator[Description]:
    for field in dataclasses.fields(options_class):
        rule = _describe(_kinds(options_class)[field.name])
        symbol, meaning = field.metadata.get("symbol"), field.metadata.get("meaning", "")
        yield Description(
            field.name, field.default, rule, f"{symbol}: {meaning}" if symbol else meaning
        )
