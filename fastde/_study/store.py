"""A study's SQLite file. docs/reference/formats.md describes it."""

import json
import math
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from fastde._search.witnesses import Witness
from fastde._study.cases import Key, Terms
from fastde._study.contenders import Contender, stored_contender
from fastde._study.jobs import Outcome
from fastde_kernels.state.trace import COLUMNS

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"fDEs", "big")
# In SQLite's messages, where the file's tables are not at fault. Python 3.10 gives no error codes.
_OUTSIDE_CAUSES = ("locked", "disk", "unable to open", "readonly")

# `function` has no type, so that it keeps a number or a name as it is.
_WITNESSES = """witnesses (suite TEXT, function, dim INT, number INT, is_feasible INT NOT NULL,
    is_chosen INT NOT NULL, value REAL, x BLOB NOT NULL, constraint_values BLOB,
    checksum INT NOT NULL, PRIMARY KEY (suite, function, dim, number))"""
# Only for a run that has a trace, or points outside the box.
_EXTRAS = """extras (label TEXT, suite TEXT, function, dim INT, run INT, outside INT NOT NULL,
    trace BLOB, checksum INT NOT NULL, PRIMARY KEY (label, suite, function, dim, run))"""
_IS_PROBLEM = "suite = ? AND function = ? AND dim = ?"
_DELETE_FAILURES = f"DELETE FROM runs WHERE label = ? AND {_IS_PROBLEM} AND failure IS NOT NULL"
_PROBLEM_COLUMNS = (
    "suite, function, dim, instance, name, max_evals, optimum, tolerance, marks, domain"
)
_TABLES = (
    "study (seed TEXT NOT NULL)",
    "variants (label TEXT PRIMARY KEY, variant TEXT NOT NULL, options TEXT NOT NULL, pop_size INT)",
    """problems (suite TEXT, function, dim INT, instance INT NOT NULL, name TEXT NOT NULL,
        max_evals INT NOT NULL, optimum REAL, tolerance REAL, marks TEXT NOT NULL, domain TEXT,
        PRIMARY KEY (suite, function, dim))""",
    """planned (label TEXT, suite TEXT, function, dim INT, runs INT NOT NULL,
        PRIMARY KEY (label, suite, function, dim))""",
    "environments (id INTEGER PRIMARY KEY, description TEXT UNIQUE NOT NULL)",
    """runs (label TEXT, suite TEXT, function, dim INT, run INT, seed INT, environment INT,
        failure TEXT, error REAL, value REAL, violation REAL, nfev INT, solved_at INT,
        pop_size INT, seconds REAL, x BLOB, curve BLOB, checksum INT NOT NULL,
        PRIMARY KEY (label, suite, function, dim, run))""",
    _WITNESSES,
    _EXTRAS,
)


class Study(NamedTuple):
    """All that a file holds. The dicts keep the order in which things joined the study."""

    seed: int | None
    contenders: dict[str, Contender]
    terms: dict[Key, Terms]
    planned: dict[tuple[str, Key], int]
    outcomes: dict[tuple[str, Key, int], Outcome]
    witnesses: dict[Key, list[Witness]]


def _checksum(row: Sequence[Any]) -> int:
    """Of a run's columns, as SQLite gives them back: NaN is NULL, and -0.0 is 0.0."""
    plain = [
        (None if math.isnan(item) else item + 0.0) if isinstance(item, float) else item
        for item in row[:-2]
    ]
    return zlib.crc32(json.dumps(plain).encode() + b"".join(blob or b"" for blob in row[-2:]))


def _read_outcome(row: Sequence[Any], environments: dict[int, str]) -> Outcome:
    *columns, checksum = row
    if _checksum(columns) != checksum:
        raise ValueError("a run does not match its checksum")
    outcome = Outcome(*columns[5:])._replace(environment=environments[columns[6]])
    if outcome.failure is not None:
        return outcome
    x, curve = (np.frombuffer(blob, "<f8") for blob in columns[-2:])
    if outcome.value is None:
        outcome = outcome._replace(value=math.nan)
    if outcome.error is None:
        outcome = outcome._replace(error=math.nan)
    return outcome._replace(x=x, curve=curve)


def _blob(array: Any) -> bytes | None:
    return None if array is None else bytes(array.astype("<f8").tobytes())


def _with_extras(outcome: Outcome, row: Sequence[Any]) -> Outcome:
    *columns, checksum = row
    if _checksum([*columns, None]) != checksum:
        raise ValueError("a trace does not match its checksum")
    outside, blob = columns[5:]
    trace = None if blob is None else np.frombuffer(blob, "<f8").reshape(-1, len(COLUMNS))
    return outcome._replace(outside=outside, trace=trace)


def _witness_row(key: Key, number: int, witness: Witness) -> list[Any]:
    flags = (int(witness.value is not None), int(witness.is_chosen))
    row = [*key, number, *flags, witness.value, _blob(witness.x), _blob(witness.constraint_values)]
    return [*row, _checksum(row)]


def _read_witness(row: Sequence[Any]) -> Witness:
    *columns, checksum = row
    if _checksum(columns) != checksum:
        raise ValueError("a witness does not match its checksum")
    is_feasible, is_chosen, value, x, constraint_values = columns[4:]
    return Witness(
        np.frombuffer(x, "<f8"),
        (math.nan if value is None else value) if is_feasible else None,
        None if constraint_values is None else np.frombuffer(constraint_values, "<f8"),
        bool(is_chosen),
    )


class Store:
    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._connection, self.name = connection, name

    def _rows(self, table: str, columns: str = "*") -> list[Any]:
        return self._connection.execute(f"SELECT {columns} FROM {table} ORDER BY rowid").fetchall()

    def _pragma(self, name: str) -> Any:
        return self._connection.execute(f"PRAGMA {name}").fetchone()[0]

    def _insert(self, command: str, rows: Iterable[Sequence[Any]]) -> None:
        for row in rows:
            self._connection.execute(command.format(", ".join("?" * len(row))), row)

    @contextmanager
    def transaction(self, writes: bool = True) -> Iterator[None]:
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
            yield

    def _read(self) -> Study:
        if (verdict := self._connection.execute("PRAGMA integrity_check(1)").fetchone()) != ("ok",):
            raise ValueError(" ".join(verdict[0].split()))
        ((seed,),), environments = self._rows("study"), dict(self._rows("environments"))
        study = Study(int(seed), {}, {}, {}, {}, {})
        for label, variant, options, size in self._rows("variants"):
            study.contenders[label] = stored_contender(label, variant, json.loads(options), size)
        for row in self._rows("problems", _PROBLEM_COLUMNS):
            terms = Terms(Key(*row[:3]), *row[3:])
            study.terms[terms.key] = terms._replace(marks=json.loads(row[8]))
        for label, *key, runs in self._rows("planned"):
            study.planned[study.contenders[label].label, study.terms[Key(*key)].key] = runs
        for row in self._rows("runs"):
            label, key, outcome = row[0], Key(*row[1:4]), _read_outcome(row, environments)
            if not 0 <= row[4] < study.planned[label, key]:
                raise ValueError("a run was never planned")
            study.outcomes[label, key, row[4]] = outcome
        if self._pragma("user_version") == 1:
            return study
        for row in self._rows("extras"):
            place = (row[0], Key(*row[1:4]), row[4])
            study.outcomes[place] = _with_extras(study.outcomes[place], row)
        for row in self._rows("witnesses"):
            study.witnesses.setdefault(Key(*row[:3]), []).append(_read_witness(row))
        return study

    def read(self) -> Study:
        """Call it inside a transaction. A new file gives a study with no seed."""
        if self._pragma("user_version") == 0:
            return Study(None, {}, {}, {}, {}, {})
        try:
            return self._read()
        except (ValueError, TypeError, KeyError, sqlite3.DatabaseError) as error:
            is_sqlites = isinstance(error, sqlite3.DatabaseError)
            if is_sqlites and any(cause in str(error) for cause in _OUTSIDE_CAUSES):
                raise
            raise ValueError(f"{self.name} is damaged ({error}); it was left as it is") from None

    def create(self, seed: int) -> None:
        self._connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for table in _TABLES:
            self._connection.execute(f"CREATE TABLE {table}")
        self._insert("INSERT INTO study VALUES ({})", [[str(seed)]])

    def upgrade(self) -> None:
        """Only before writing, so that a study which is only read keeps its format."""
        if self._pragma("user_version") == 1:
            for table in (_WITNESSES, _EXTRAS):
                self._connection.execute(f"CREATE TABLE {table}")
            self._connection.execute("UPDATE problems SET code = NULL")
            self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def relabel(self, label: str, key: Key, new_label: str) -> None:
        """Move a label's runs on one problem to another label with the same settings."""
        execute, place = self._connection.execute, (label, *key)
        execute(
            "INSERT OR IGNORE INTO variants SELECT ?, variant, options, pop_size FROM variants "
            "WHERE label = ?",
            (new_label, label),
        )
        execute(_DELETE_FAILURES, place)
        rows = execute(
            f"SELECT * FROM runs WHERE label = ? AND {_IS_PROBLEM} ORDER BY run", place
        ).fetchall()
        # They are numbered anew, since no missing run can be made under the old rules.
        moved = [[new_label, *key, run, *row[5:-1]] for run, row in enumerate(rows)]
        for table in ("runs", "planned"):
            execute(f"DELETE FROM {table} WHERE label = ? AND {_IS_PROBLEM}", place)
        self._insert("INSERT INTO runs VALUES ({})", [[*row, _checksum(row)] for row in moved])
        self._insert("INSERT INTO planned VALUES ({})", [(new_label, *key, len(moved))])

    def plan(self, contenders: Sequence[Contender], problems: Sequence[Terms], runs: int) -> None:
        """Add what is new. Where nothing is, the file keeps its bytes."""
        self._insert(
            "INSERT OR IGNORE INTO variants VALUES ({})",
            [(*each[:2], json.dumps(each.options), each.pop_size) for each in contenders],
        )
        self._insert(
            f"INSERT OR IGNORE INTO problems ({_PROBLEM_COLUMNS}) VALUES ({{}})",
            [(*each.key, *each[1:6], json.dumps(each.marks), each.domain) for each in problems],
        )
        self._insert(
            "INSERT INTO planned VALUES ({}) ON CONFLICT (label, suite, function, dim) "
            "DO UPDATE SET runs = excluded.runs WHERE runs < excluded.runs",
            [(each.label, *terms.key, runs) for each in contenders for terms in problems],
        )

    def _environment_id(self, description: str) -> int:
        self._insert("INSERT OR IGNORE INTO environments VALUES ({})", [(None, description)])
        query = "SELECT id FROM environments WHERE description = ?"
        return int(self._connection.execute(query, [description]).fetchone()[0])

    def witnesses(self, key: Key) -> list[Witness]:
        query = f"SELECT * FROM witnesses WHERE {_IS_PROBLEM} ORDER BY number"
        return [_read_witness(row) for row in self._connection.execute(query, key).fetchall()]

    def set_witnesses(self, key: Key, witnesses: Sequence[Witness]) -> None:
        self._connection.execute(f"DELETE FROM witnesses WHERE {_IS_PROBLEM}", key)
        rows = [_witness_row(key, *pair) for pair in enumerate(witnesses)]
        self._insert("INSERT INTO witnesses VALUES ({})", rows)

    def add(self, label: str, key: Key, run: int, outcome: Outcome) -> None:
        """It replaces a failure, but never a result, which another sweep may have saved."""
        place = (label, *key, run)
        numbers = outcome[: Outcome._fields.index("x")]
        row: list[Any] = [*place, *numbers, _blob(outcome.x), _blob(outcome.curve)]
        row[6] = self._environment_id(outcome.environment)
        self._connection.execute(f"{_DELETE_FAILURES} AND run = ?", place)
        changes = self._connection.total_changes
        self._insert("INSERT OR IGNORE INTO runs VALUES ({})", [[*row, _checksum(row)]])
        is_added = self._connection.total_changes > changes
        if is_added and (outcome.outside or outcome.trace is not None):
            row = [*place, outcome.outside, _blob(outcome.trace)]
            self._insert("INSERT INTO extras VALUES ({})", [[*row, _checksum([*row, None])]])
