"""A search as a header and arrays, and back."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from fastde._checkpoint import container
from fastde._checkpoint.migration import migrated
from fastde._checkpoint.soundness import faults, saved_places
from fastde._search.asynchronous import AsynchronousSearch, new_search
from fastde._search.screening import Learned
from fastde._search.search import Notes, Polishing, Search
from fastde._settings.constraints import constraints_as_dict, read_constraints
from fastde._settings.domain import Domain, stored_domain, variables_as_dict
from fastde._settings.options import options_as_dict
from fastde._settings.settings import Settings, read_settings
from fastde._settings.starts import Starts
from fastde._settings.variables import Variables
from fastde._version import __version__
from fastde_kernels.machine.structs import within

_PLAIN_SETTINGS = (
    "variant",
    "pop_size",
    "max_evals",
    "max_time",
    "target",
    "xtol",
    "seed",
    "polish",
    "is_asynchronous",
)
_FLIGHTS = "flights."
_NOTES = {
    "seconds": float,
    "stopped_by": str | None,
    "polished": bool,
    "reports_violations": bool,
    "asked": bool,
    "began_in_format_1": bool,
    "failures_in_a_row": int,
    "last_failure": str | None,
}


def settings_as_dict(settings: Settings) -> dict[str, Any]:
    return {
        "bounds": settings.box.tolist(),
        **{name: getattr(settings, name) for name in _PLAIN_SETTINGS},
        "options": options_as_dict(settings.options),
        "x0": settings.x0.tolist() or None,
        "x0_values": [value.hex() for value in settings.x0_values.tolist()],
        "integrality": settings.integers.tolist(),
        "variables": variables_as_dict(settings.variables),
        "constraints": constraints_as_dict(settings.constraints),
    }


def encode(search: Search) -> Iterator[bytes | memoryview]:
    arrays = {name: np.asarray(getattr(at, field)) for name, at, field in saved_places(search)}
    batch = search.state.batch
    if search.has_begun_batch:
        arrays["trials"] = batch.trials[: batch.count, : search.settings.dim]
    arrays["early.rows"] = np.array(list(search.early_values), np.int64)
    arrays["early.values"] = np.array(list(search.early_values.values()), float)
    arrays |= {f"screen.{name}": array for name, array in search.learned._asdict().items()}
    if isinstance(search, AsynchronousSearch):
        arrays |= {_FLIGHTS + name: array for name, array in search.stored_flights().items()}
    if search.polishing is not None:
        arrays["polish.start"], arrays["polish.values"] = map(np.asarray, search.polishing)
    notes = search.notes._asdict()
    header = {"fastde": __version__, "settings": settings_as_dict(search.settings), **notes}
    header["is_default_size"] = search.settings.is_default_size
    header["unchosen_rules"] = search.settings.unchosen_rules
    return container.pieces(header, arrays)


def _constraints_from(stored: Mapping[str, Any] | None, domain: Domain, given: Any) -> list[Any]:
    """The linear rows come from the file, and the nonlinear constraints from the caller."""
    own = read_constraints(given, domain)
    nonlinear = list(own.nonlinear) if own else []
    wanted = len(stored["nonlinear"]) if stored else 0
    if len(nonlinear) != wanted:
        raise ValueError(
            f"its run has {wanted} nonlinear constraints, and {len(nonlinear)} were given in "
            "constraints=; a checkpoint holds no code"
        )
    if not stored or not stored["low"]:
        return nonlinear
    entries = (stored["entries"], (stored["rows"], stored["columns"]))
    matrix = sparse.coo_array(entries, shape=(len(stored["low"]), len(domain.box)))
    return [LinearConstraint(matrix, stored["low"], stored["high"]), *nonlinear]


def _settings_from(
    stored: dict[str, Any], constraints: Any, variables: Variables | None
) -> Settings:
    domain = stored_domain(stored["bounds"], stored["integrality"], stored["variables"], variables)
    values = np.array([*map(float.fromhex, stored["x0_values"])])
    if len(values) > len(stored["x0"] or ()):
        raise ValueError("its x0 is impossible")
    plain = {name.removeprefix("is_"): stored[name] for name in (*_PLAIN_SETTINGS, "options")}
    settings = read_settings(
        domain,
        x0=Starts(stored["x0"], values),
        constraints=_constraints_from(stored["constraints"], domain, constraints),
        **plain,
    )
    if constraints_as_dict(settings.constraints) != stored["constraints"]:
        raise ValueError("its constraints have other limits")
    return settings


def _restore(search: Search, header: Mapping[str, Any], arrays: container.Arrays) -> None:
    if "trace.rows" in arrays:
        search.keep_trace()
    for name, struct, field in saved_places(search):
        blank, stored = np.asarray(getattr(struct, field)), arrays[name]
        if (stored.shape, stored.dtype.kind) != (blank.shape, blank.dtype.kind):
            raise ValueError(f"its {name} has the wrong shape or type")
        if blank.ndim:
            blank[...] = stored
        else:
            setattr(struct, field, stored.item())
    for name, kind in _NOTES.items():
        if not isinstance(header[name], kind):  # type: ignore[arg-type]
            raise ValueError(f"its {name} has the wrong type")
    for fault in faults(search):
        raise ValueError(f"its {fault} is impossible")
    notes = Notes(**{name: header[name] for name in _NOTES})
    early = dict(zip(arrays["early.rows"].tolist(), arrays["early.values"].tolist(), strict=True))
    settings, batch = search.settings, search.state.batch
    search.restore(notes, _learned_from(arrays, settings), early, _polishing_from(arrays, settings))
    if search.has_begun_batch:
        search.restore_batch(arrays["trials"])
    if isinstance(search, AsynchronousSearch):
        search.restore_flights({name.removeprefix(_FLIGHTS): arrays[name] for name in arrays})
    if not all(type(row) is int and batch.recorded <= row < batch.count for row in early):
        raise ValueError("its early values are impossible")


def _learned_from(arrays: container.Arrays, settings: Settings) -> Learned:
    learned = Learned(*(arrays[f"screen.{name}"].astype(float) for name in Learned._fields))
    for weights in (learned.weights, learned.callers_weights):
        if weights.ndim != 1 or not within(weights, 0.0, np.finfo(float).max):
            raise ValueError("its weights are impossible")
    has_rows = learned.points.shape[1:] == (settings.dim,) and learned.values.ndim == 2
    if len(learned.points) and not has_rows:
        raise ValueError("its constraint values are impossible")
    return learned


def _polishing_from(arrays: container.Arrays, settings: Settings) -> Polishing | None:
    if "polish.start" not in arrays:
        return None
    start, values = arrays["polish.start"], arrays["polish.values"]
    is_a_point = start.shape == (settings.dim,) and within(start, *settings.box.T)
    if not is_a_point or not len(values):
        raise ValueError("its polish is impossible")
    return Polishing(start.astype(float), tuple(map(float, values)))


def _check_same(header: Mapping[str, Any], wanted: Settings, any_seed: bool) -> None:
    stored = header["settings"]
    # A default size may differ by the version, the machine's memory, or the objective's pace.
    any_size = wanted.is_sized_by_time or (wanted.is_default_size and header["is_default_size"])
    free = ("seed",) * any_seed + ("max_time",) * (wanted.max_evals is not None)
    free += ("pop_size",) * any_size
    options = type(wanted.options)
    if stored["variant"] == wanted.variant:  # an option newer than the file has its default
        stored = stored | {"options": options_as_dict(options()) | stored["options"]}
    now = settings_as_dict(wanted)
    for name in set(wanted.unchosen_rules) & set(header["unchosen_rules"]):
        now["options"][name] = stored["options"][name]
    # The budget sets the default pop_size, so it is the likelier cause and is named first.
    for name in sorted(now, key=lambda name: name == "pop_size"):
        if name not in free and stored[name] != now[name]:
            is_short = name in (*_PLAIN_SETTINGS, "options")
            shown = f" ({stored[name]}, not {now[name]})" if is_short else ""
            raise ValueError(
                f"it belongs to a run with other settings: {name.removeprefix('is_')}{shown}"
            )


def decode(
    data: bytes,
    constraints: Any = None,
    variables: Variables | None = None,
    wanted: Settings | None = None,
    any_seed: bool = False,
) -> Search:
    """The stored search, which must have the `wanted` settings if there are any."""
    try:
        header, arrays = migrated(*container.unpack(data))
        if wanted is not None:
            _check_same(header, wanted, any_seed)
        settings = _settings_from(header["settings"], constraints, variables)
        settings = dataclasses.replace(
            settings,
            max_time=(wanted or settings).max_time,
            is_default_size=bool(header["is_default_size"]),
            unchosen_rules=tuple(map(str, header["unchosen_rules"])),
        )
        search = new_search(settings)
        _restore(search, header, arrays)
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"its contents are malformed ({error!r})") from None
    return search
