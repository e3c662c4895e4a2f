"""The variants of a study, each with its settings and label."""

import ast
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastde._settings.checks import unknown_name, whole_number
from fastde._settings.options import checked_options, options_as_dict
from fastde._settings.variants import algorithm_of, variant_name

_TEXT = re.compile(r"(?:(?P<label>.+?)=)??(?P<variant>[\w-]+)(?:\[(?P<options>[^\[\]]*)\])?", re.S)
_KEYS = ("variant", "label", "options", "pop_size")


class Contender(NamedTuple):
    label: str
    variant: str
    options: dict[str, Any]  # all of them, defaults included
    pop_size: int | None


def read_value(text: str) -> Any:
    """A number, true or false, a pair such as 0.4..0.8, or else the text itself."""
    text = text.strip()
    if ".." in text:
        return tuple(map(read_value, text.split("..")))
    try:
        return ast.literal_eval(text.capitalize() if text.isalpha() else text)
    except (ValueError, SyntaxError):
        return text


def read_assignments(assignments: list[str]) -> dict[str, Any]:
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals or name.strip() in values:
            raise ValueError(f"each option must be given once, as name=value, not {assignment!r}")
        values[name.strip()] = read_value(value)
    return values


def _from_text(text: str) -> dict[str, Any]:
    """From "de", "de[scale=0.8,pop_size=50]" or "my label=de[scale=0.8]"."""
    match = _TEXT.fullmatch(text.strip())
    if match is None:
        raise ValueError(
            f"cannot read the variant {text!r}: write NAME, NAME[option=value,...] "
            "or LABEL=NAME[option=value,...]"
        )
    options = read_assignments([part for part in (match["options"] or "").split(",") if part])
    pop_size = options.pop("pop_size", None)
    return dict(zip(_KEYS, (match["variant"], match["label"], options, pop_size), strict=True))


def _default_label(variant: str, settings: Mapping[str, Any]) -> str:
    shown = [
        f"{name}={'..'.join(map(str, value)) if isinstance(value, tuple | list) else value}"
        for name, value in sorted(settings.items())
        if value is not None
    ]
    return f"{variant}[{','.join(shown)}]" if shown else variant


def read_contender(given: Any, label: Any = None) -> Contender:
    fields = _from_text(given) if isinstance(given, str) else given
    if not isinstance(fields, Mapping) or "variant" not in fields:
        raise TypeError(f"a variant must be a name, or a dict with 'variant', not {given!r}")
    for key in fields.keys() - _KEYS:
        raise unknown_name("key of a variant", key, _KEYS)
    name = variant_name(fields["variant"])
    chosen, size = fields.get("options"), fields.get("pop_size")
    options = options_as_dict(checked_options(name, algorithm_of(name).options, chosen))
    size = None if size is None else whole_number("pop_size", size, 1)
    label = fields.get("label") if label is None else label
    if label is None:
        label = _default_label(
            name, {key: options[key] for key in chosen or ()} | {"pop_size": size}
        )
    if not isinstance(label, str) or not label.strip() or "\0" in label:
        raise ValueError(f"a label must be some text, not {label!r}")
    return Contender(label, name, options, size)


def read_contenders(given: Any) -> list[Contender]:
    if isinstance(given, str) or (isinstance(given, Mapping) and "variant" in given):
        given = [given]
    if isinstance(given, Mapping):
        contenders = [read_contender(each, label) for label, each in given.items()]
    else:
        contenders = [read_contender(each) for each in given]
    if not contenders:
        raise ValueError("variants is empty: name at least one")
    labels = [contender.label for contender in contenders]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"two variants have the label {label!r}")
    return contenders
