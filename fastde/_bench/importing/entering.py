"""Checking the runs that files hold, and adding them to a study: all of them, or none."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastde._bench.importing import competition_files
from fastde._bench.importing.run_lists import is_run_list, read_run_list
from fastde._bench.importing.runs import Run
from fastde._settings.checks import unknown_name
from fastde._study.cases import CUSTOM, Key, Terms, read_budget, suite_cases
from fastde._study.contenders import IMPORTED, imported_contender
from fastde._study.jobs import Outcome
from fastde._study.opening import open_store
from fastde._study.store import Study
from fastde.problems._suites import BBOB, SUITES, rules_of

_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat")
_FURTHEST_BELOW = 1e-3  # of the optimum, by rounding
_ROUNDING = 0.01  # of two numbers that are printed to three digits

Entries = dict[tuple[str, Key], list[Outcome]]


class Given(NamedTuple):
    """What the user says of the files. None: take it from them, or else from the study."""

    label: str | None
    suite: str | None
    instance: int | None
    max_evals: str | None
    data_dir: str | None


def _files_in(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        texts = sorted(each for each in path.rglob("*") if each.suffix.lower() in _TEXT_SUFFIXES)
        named = [each for each in texts if competition_files.is_named_so(each)]
        if not (named := [each for each in named if not each.name.startswith(".")]):
            raise ValueError(f"{path} has no file with a name such as NAME_FUNCTION_D.txt")
        yield from named


def _read_file(path: Path, suite: str | None, study: Study) -> list[Run]:
    suites = {key.suite for key in study.terms}
    told = suite or competition_files.suite_by_path(path)[0]
    assumed = told or (suites.pop() if len(suites) == 1 else None)
    if competition_files.is_named_so(path) and not is_run_list(path):
        runs = list(competition_files.read_competition_file(path, assumed))
    else:
        runs = list(read_run_list(path))
    for run in [each for each in runs if suite and each.suite not in (None, suite)]:
        raise ValueError(f"{run.place}: its suite is {run.suite}, not {suite}")
    return [run._replace(suite=run.suite or assumed) for run in runs]


def _labelled(runs: list[Run], label: str | None) -> list[Run]:
    """A given label renames the one algorithm in the files, or picks one of several."""
    found = list(dict.fromkeys(run.label for run in runs))
    if label is None and None in found:
        raise ValueError("the files do not name their algorithm: give --label NAME")
    if label is not None and len(found) > 1 and label not in found:
        names = ", ".join(repr(each or "") for each in found)
        raise ValueError(
            f"the files hold several algorithms, {names}: give one as --label, or none"
        )
    if label is not None and len(found) == 1:
        return [run._replace(label=label) for run in runs]
    return [run for run in runs if label in (None, run.label)]


def _key_of(run: Run, study: Study) -> Key:
    if run.suite is None:
        raise ValueError("it has no suite: give one, such as --suite cec2017")
    dims = {key.dim for key in study.terms if key.suite == run.suite}
    if run.dim is None and len(dims) != 1:
        raise ValueError("it has no dim")
    function = run.function if run.suite == CUSTOM else rules_of(run.suite).identify(run.function)
    return Key(run.suite, function, dims.pop() if run.dim is None else run.dim)


def _terms_of(key: Key, runs: list[Run], given: Given, study: Study) -> Terms:
    stated = {run.instance for run in runs} if given.instance is None else {given.instance}
    instances = sorted(each for each in stated if each is not None)
    if len(instances) > 1 and key.suite != BBOB:
        raise ValueError(f"its problem comes in several instances, {instances}")
    known = study.terms.get(key)
    if known is None and key.suite == CUSTOM:
        raise unknown_name("problem", key.function, {str(each.function) for each in study.terms})
    if known is None:
        alike = [each.instance for each in study.terms.values() if each.key.suite == key.suite]
        choice = ([key.dim], [key.function], [*instances, *alike, 0][0], given.max_evals)
        return suite_cases(key.suite, *choice, given.data_dir)[0].terms
    if instances and instances[0] != known.instance:
        raise ValueError(f"its instance is {instances[0]}, and the study's is {known.instance}")
    if (budget := read_budget(given.max_evals, key.dim, known.max_evals)) != known.max_evals:
        raise ValueError(f"its budget is {budget:,}, and the study's is {known.max_evals:,}")
    return known


def _check_agree(error: float, value: float, optimum: float) -> None:
    """They do not where the suite, or its numbering of the functions, is another."""
    if abs(value - optimum - error) > _ROUNDING * max(abs(value), abs(optimum)):
        raise ValueError(
            f"its error, {error:g}, is not its value, {value:g}, less the optimum, {optimum:g}"
        )


def _error_of(run: Run, terms: Terms) -> float:
    if run.error is not None:
        if run.value is not None and terms.optimum and terms.key.suite.startswith("cec"):
            _check_agree(run.error, run.value, terms.optimum)
        return run.error
    if terms.key.suite == BBOB or run.value is None:
        raise ValueError("it needs an error, since each instance has another optimum")
    return run.value - (terms.optimum or 0.0)


def _outcome_of(run: Run, terms: Terms, environment: str) -> Outcome:
    if run.failure is not None:
        return Outcome(run.seed, environment, run.failure)
    curve = np.full(len(terms.marks), np.nan)
    if run.checkpoints:
        official = SUITES[terms.key.suite].marks(terms.key.dim, terms.max_evals)
        curve[np.searchsorted(terms.marks, official)] = run.checkpoints
    curve[-1] = error = _error_of(run, terms)
    if terms.tolerance is not None and error < -_FURTHEST_BELOW:
        raise ValueError(f"its error, {error:g}, is below 0: an error is a value less the optimum")
    if (run.nfev or 0) > terms.max_evals:
        raise ValueError(f"its {run.nfev:,} evaluations exceed the budget of {terms.max_evals:,}")
    is_solved = terms.tolerance is not None and error <= terms.tolerance
    if terms.tolerance is not None:
        curve[curve <= terms.tolerance] = 0.0
    at_mark = terms.marks[int(np.argmax(curve == 0))]
    value = error + (terms.optimum or 0.0) if terms.key.suite != BBOB else math.nan
    return Outcome(
        run.seed,
        environment,
        None,
        error=float(curve[-1]),
        value=value if run.value is None else run.value,
        nfev=run.nfev,
        solved_at=min(run.nfev or at_mark, at_mark) if is_solved else None,
        seconds=run.seconds,
        x=np.zeros(0),
        curve=curve,
    )


@contextmanager
def _naming(run: Run) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{run.place}: {error}") from None


def _entries(
    runs: list[Run], given: Given, study: Study, source: str
) -> tuple[Entries, dict[Key, Terms]]:
    groups: dict[tuple[str, Key], list[Run]] = defaultdict(list)
    for run in runs:
        with _naming(run):
            groups[str(run.label), _key_of(run, study)].append(run)
    entries: Entries = defaultdict(list)
    terms: dict[Key, Terms] = {}
    environment = json.dumps({"fastde": None, IMPORTED: source})
    for (label, key), group in groups.items():
        with _naming(group[0]):
            terms[key] = _terms_of(key, group, given, study._replace(terms=study.terms | terms))
        seen = set()
        for run in sorted(group, key=lambda run: (run.instance or 0, run.number or 0)):
            with _naming(run):
                if run.number is not None and (run.instance, run.number) in seen:
                    raise ValueError("this run of this problem comes twice")
                seen.add((run.instance, run.number))
                entries[label, key].append(_outcome_of(run, terms[key], environment))
    return entries, terms


def _check_is_new(study: Study, name: str, entries: Entries) -> None:
    """The same runs may be imported again, which changes nothing."""
    for (label, key), outcomes in entries.items():
        if label in study.contenders and study.contenders[label].variant != IMPORTED:
            raise ValueError(f"{name} has runs of its own as {label!r}: give another --label")
        for run in range(study.planned.get((label, key), 0)):
            stored = study.outcomes[label, key, run]
            if run >= len(outcomes) or repr(stored.error) != repr(outcomes[run].error):
                raise ValueError(
                    f"{name} has other runs of {label!r} on {study.terms[key].name}: "
                    "to add runs, import them after the earlier ones in one command; "
                    "for another algorithm, give another --label"
                )


def _read_study(path: Path) -> Study:
    place = path if path.exists() else None
    with open_store(place, create=True) as store, store.transaction(writes=False):
        return store.read()


def import_results(
    path: Path, sources: Sequence[Path], given: Given
) -> tuple[Entries, list[Terms]]:
    """Returns the runs, and the terms under which they were taken."""
    study, suite = _read_study(path), given.suite and given.suite.lower()
    if suite not in (None, CUSTOM):
        rules_of(suite)
    runs = [run for file in _files_in(sources) for run in _read_file(file, suite, study)]
    source = ", ".join(each.absolute().name for each in sources[:3]) + ", ..." * (len(sources) > 3)
    entries, terms = _entries(_labelled(runs, given.label), given, study, source)
    contenders = {label: imported_contender(label) for label, _ in entries}
    with open_store(path, create=True) as store, store.transaction():
        study = store.read()
        if any(study.terms.get(key, each) != each for key, each in terms.items()):
            raise ValueError(f"{path} has changed meanwhile: try again")
        _check_is_new(study, store.name, entries)
        if study.seed is None:
            store.create(0)
        store.upgrade()
        for (label, key), outcomes in entries.items():
            store.plan([contenders[label]], [terms[key]], len(outcomes))
            for run, outcome in enumerate(outcomes):
                store.add(label, key, run, outcome)
    return entries, list(terms.values())
