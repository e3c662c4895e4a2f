"""The variants of a study, each with its settings and label."""

import ast
import inspect
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from fastde._settings.checks import unknown_name, whole_number
from fastde._settings.options import POP_SIZE_NAMES, by_full_names, checked_options, options_as_dict
from fastde._settings.variants import algorithm_of, former_rules, variant_name

_TEXT = re.compile(r"(?:(?P<label>.+?)=)??(?P<variant>[\w-]+)(?:\[(?P<options>[^\[\]]*)\])?", re.S)
_KEYS = ("variant", "label", "options", "pop_size", "grid")
_MOST_SETTINGS = 10_000  # in a grid
# These stand in place of a variant's name:
FUNCTION, IMPORTED = "function", "imported"


class Contender(NamedTuple):
    label: str
    variant: str
    options: dict[str, Any]  # all of them, defaults included
    pop_size: int | None
    func: Callable[..., Any] | None = None  # the user's own algorithm, which no file holds
    unchosen_rules: tuple[str, ...] = ()  # options that were left open; see former_rules


def read_value(text: str) -> Any:
    """A number, true or false, a pair such as 0.4..0.8, or else the text itself."""
    text = text.strip()
    if ".." in text:
        return tuple(map(read_value, text.split("..")))
    try:
        return ast.literal_eval(text.capitalize() if text.isalpha() else text)
    except (ValueError, SyntaxError):
        return text


def _steps(text: str) -> list[Any]:
    """From "0.1:0.9:0.2", both ends included."""
    if not re.fullmatch(r"-?\d*\.?\d+(:-?\d*\.?\d+){2}", text.strip()):
        return [read_value(text)]
    first, last, step = map(Decimal, text.split(":"))
    if not (step > 0 and first <= last <= first + _MOST_SETTINGS * step):
        raise ValueError(
            f"{text} must be FIRST:LAST:STEP, rising in at most {_MOST_SETTINGS:,} steps"
        )
    return [read_value(str(first + k * step)) for k in range(int((last - first) / step) + 1)]


def _read_assignments(assignments: list[str]) -> dict[str, list[Any]]:
    """The values of each option, which a grid has several of."""
    values = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or name.strip() in values:
            raise ValueError(f"each option must be given once, as name=value, not {assignment!r}")
        values[name.strip()] = [value for part in text.split("|") for value in _steps(part)]
    return values


def _from_text(text: str) -> dict[str, Any]:
    """From "de", "de[scale=0.8,pop_size=50]", "my label=de[scale=0.8]" or "de[F=0.4|0.8]"."""
    match = _TEXT.fullmatch(text.strip())
    if match is None:
        raise ValueError(
            f"cannot read the variant {text!r}: write NAME, NAME[option=value,...] "
            "or LABEL=NAME[option=value,...]"
        )
    values = _read_assignments([part for part in (match["options"] or "").split(",") if part])
    return {
        "variant": match["variant"],
        "label": match["label"],
        "options": {name: each[0] for name, each in values.items() if len(each) == 1},
        "grid": {name: each for name, each in values.items() if len(each) > 1},
    }


def _default_label(variant: str, settings: Mapping[str, Any]) -> str:
    shown = [
        f"{name}={'..'.join(map(str, value)) if isinstance(value, tuple | list) else value}"
        for name, value in sorted(settings.items())
        if value is not None
    ]
    return f"{variant}[{','.join(shown)}]" if shown else variant


def _checked_label(label: Any) -> str:
    if not isinstance(label, str) or not label.strip() or "\0" in label:
        raise ValueError(f"a label must be some text, not {label!r}")
    return label


def _own_algorithm(func: Callable[..., Any], label: Any) -> Contender:
    label = getattr(func, "__name__", None) if label is None else label
    if label in (None, "<lambda>"):
        raise ValueError(f"{func!r} has no name, so give it a label: sweep({{'mine': function}})")
    try:
        inspect.signature(func).bind("f", "bounds", "max_evals", "seed")
    except ValueError:  # a built-in callable may have no signature
        pass
    except TypeError:
        raise TypeError(f"the algorithm {label!r} must take (f, bounds, max_evals, seed)") from None
    return Contender(_checked_label(label), FUNCTION, {}, None, func)


def imported_contender(label: Any) -> Contender:
    return Contender(_checked_label(label), IMPORTED, {}, None)


def _settings_of(variant: str, given: Any, size: Any) -> dict[str, Any]:
    """By their full names, with the population's size among them."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"options must be a dict, not {given!r}")
    chosen = by_full_names(algorithm_of(variant).options, given or {})
    sizes = [chosen.pop(name) for name in POP_SIZE_NAMES if name in chosen]
    sizes += [] if size is None else [size]
    if len(sizes) > 1:
        raise ValueError("pop_size is given twice")
    return chosen | ({"pop_size": sizes[0]} if sizes else {})


def _grid_points(grid: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    axes = {}
    for name, values in grid.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        axes[name] = list(values) if is_list else []
        if not axes[name]:
            raise ValueError(f"a grid needs a list of values for {name!r}, not {values!r}")
    whole_number("the size of a grid", math.prod(map(len, axes.values())), 1, _MOST_SETTINGS)
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def _expanded(given: Any, label: Any = None) -> Iterator[Contender]:
    if callable(given):
        yield _own_algorithm(given, label)
        return
    fields = _from_text(given) if isinstance(given, str) else given
    if not isinstance(fields, Mapping) or "variant" not in fields:
        raise TypeError(
            f"a variant must be a name, a dict with 'variant', or a function, not {given!r}"
        )
    for key in fields.keys() - _KEYS:
        raise unknown_name("key of a variant", key, _KEYS)
    name, label = variant_name(fields["variant"]), fields.get("label") if label is None else label
    fixed = _settings_of(name, fields.get("options"), fields.get("pop_size"))
    for varied in _grid_points(_settings_of(name, fields.get("grid"), None)):
        chosen = fixed | varied
        size = chosen.pop("pop_size", None)
        size = None if size is None else whole_number("pop_size", size, 1)
        options = options_as_dict(checked_options(name, algorithm_of(name).options, chosen))
        settings = options | {"pop_size": size}
        stem, shown = (name, fixed | varied) if label is None else (_checked_label(label), varied)
        full_label = _default_label(stem, {key: settings[key] for key in shown})
        unchosen = tuple(former_rules(name, chosen))
        yield Contender(full_label, name, options, size, unchosen_rules=unchosen)


def stored_contender(label: str, variant: str, options: dict[str, Any], size: Any) -> Contender:
    former = former_rules(variant, options)
    return Contender(label, variant, options | former, size, unchosen_rules=tuple(former))


def read_contender(given: Any) -> Contender:
    first, *others = _expanded(given)
    if others:
        raise ValueError(f"{given} is a grid of several settings, which only a sweep takes")
    return first


def _with_label(given: Any) -> tuple[Any, Any]:
    return given if isinstance(given, tuple) and len(given) == 2 else (None, given)


def read_contenders(given: Any) -> list[Contender]:
    is_one = isinstance(given, Mapping) and "variant" in given
    if is_one or isinstance(given, str) or callable(given):
        given = [given]
    labelled = given.items() if isinstance(given, Mapping) else map(_with_label, given)
    contenders = [each for label, one in labelled for each in _expanded(one, label)]
    if not contenders:
        raise ValueError("variants is empty: name at least one")
    for label, count in Counter(each.label for each in contenders).most_common(1):
        if count > 1:
            raise ValueError(f"two variants have the label {label!r}")
    return contenders
