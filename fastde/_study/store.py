"""A study's SQLite file. docs/formats.md describes it."""

import json
import math
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastde._study.cases import Key, Terms
from fastde._study.contenders import Contender
from fastde._study.jobs import Job, Outcome

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"fDEs")
_SQLITE_MAGIC = b"SQLite format 3\0"
_BUSY_SECONDS = 60

# `function` has no type, so that it keeps a number or a name as it is.
_TABLES = (
    "study (seed TEXT NOT NULL)",
    "variants (label TEXT PRIMARY KEY, variant TEXT NOT NULL, options TEXT NOT NULL, pop_size INT)",
    """problems (suite TEXT, function, dim INT, instance INT NOT NULL, name TEXT NOT NULL,
        max_evals INT NOT NULL, optimum REAL, tolerance REAL, marks TEXT NOT NULL, domain TEXT,
        code TEXT, PRIMARY KEY (suite, function, dim))""",
    """planned (label TEXT, suite TEXT, function, dim INT, runs INT NOT NULL,
        PRIMARY KEY (label, suite, function, dim))""",
    "environments (id INTEGER PRIMARY KEY, description TEXT UNIQUE NOT NULL)",
    """runs (label TEXT, suite TEXT, function, dim INT, run INT, seed INT, environment INT,
        failure TEXT, error REAL, value REAL, violation REAL, nfev INT, solved_at INT,
        pop_size INT, seconds REAL, x BLOB, curve BLOB, checksum INT NOT NULL,
        PRIMARY KEY (label, suite, function, dim, run))""",
)


class Study(NamedTuple):
    """All that a file holds. The dicts keep the order in which things joined the study."""

    seed: int | None
    contenders: dict[str, Contender]
    terms: dict[Key, Terms]
    planned: dict[tuple[str, Key], int]
    outcomes: dict[tuple[str, Key, int], Outcome]


def _check_header(path: Path) -> None:
    """Before SQLite sees the file, since it might repair or lock one that is not ours."""
    with path.open("rb") as file:
        header = file.read(100)
    if not header:
        return
    if not header.startswith(_SQLITE_MAGIC) or int.from_bytes(header[68:72]) != _APPLICATION_ID:
        raise ValueError(f"{path} is not a fastde study; it was left as it is")
    if (version := int.from_bytes(header[60:64])) != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this fastde reads version "
            f"{FORMAT_VERSION}: upgrade fastde. The file was left as it is"
        )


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
        outcome = outcome._replace(value=math.nan, error=math.nan)
    return outcome._replace(x=x, curve=curve)


class Store:
    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._connection, self.name = connection, name

    def _rows(self, table: str) -> list[Any]:
        return self._connection.execute(f"SELECT * FROM {table} ORDER BY rowid").fetchall()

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
        study = Study(int(seed), {}, {}, {}, {})
        for label, variant, options, size in self._rows("variants"):
            study.contenders[label] = Contender(label, variant, json.loads(options), size)
        for row in self._rows("problems"):
            terms = Terms(Key(*row[:3]), *row[3:])
            study.terms[terms.key] = terms._replace(marks=json.loads(row[8]))
        for label, *key, runs in self._rows("planned"):
            study.planned[study.contenders[label].label, study.terms[Key(*key)].key] = runs
        for row in self._rows("runs"):
            label, key, outcome = row[0], Key(*row[1:4]), _read_outcome(row, environments)
            if not 0 <= row[4] < study.planned[label, key]:
                raise ValueError("a run was never planned")
            study.outcomes[label, key, row[4]] = outcome
        return study

    def read(self) -> Study:
        """Call it inside a transaction. A new file gives a study with no seed."""
        if self._connection.execute("PRAGMA user_version").fetchone() == (0,):
            return Study(None, {}, {}, {}, {})
        try:
            return self._read()
        except (ValueError, TypeError, KeyError, sqlite3.DatabaseError) as error:
            raise ValueError(f"{self.name} is damaged ({error}); it was left as it is") from None

    def create(self, seed: int) -> None:
        self._connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for table in _TABLES:
            self._connection.execute(f"CREATE TABLE {table}")
        self._insert("INSERT INTO study VALUES ({})", [[str(seed)]])

    def plan(self, contenders: Sequence[Contender], problems: Sequence[Terms], runs: int) -> None:
        """Add what is new. Where nothing is, the file keeps its bytes."""
        self._insert(
            "INSERT OR IGNORE INTO variants VALUES ({})",
            [(*each[:2], json.dumps(each.options), each.pop_size) for each in contenders],
        )
        self._insert(
            "INSERT OR IGNORE INTO problems VALUES ({})",
            [(*each.key, *each[1:6], json.dumps(each.marks), *each[7:]) for each in problems],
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

    def add(self, finished: Sequence[tuple[Job, Outcome]]) -> None:
        with self.transaction():
            for job, outcome in finished:
                row: list[Any] = [job.contender.label, *job.case.terms.key, job.run, *outcome[:-2]]
                row[6] = self._environment_id(outcome.environment)
                for array in (outcome.x, outcome.curve):
                    row.append(None if array is None else array.astype("<f8").tobytes())
                self._insert("INSERT OR REPLACE INTO runs VALUES ({})", [[*row, _checksum(row)]])


@contextmanager
def open_store(path: str | os.PathLike[str] | None, create: bool) -> Iterator[Store]:
    """With no path, the study lives in memory."""
    name = "the study" if path is None else os.fspath(path)
    if path is not None and (Path(path).exists() or not create):
        _check_header(Path(path))
    try:
        place = ":memory:" if path is None else Path(path).absolute()
        with closing(sqlite3.connect(place, _BUSY_SECONDS, isolation_level=None)) as connection:
            yield Store(connection, name)
    except sqlite3.OperationalError as error:
        raise OSError(
            f"cannot use {name}: {error}. Any runs already saved there are safe, and the same "
            "command goes on from them"
        ) from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{name} is damaged ({error}); it was left as it is") from None
