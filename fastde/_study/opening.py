"""Opening a study's file.

Only SQLite may touch it: closing any other descriptor of the file would drop the locks that this
process holds on it (sqlite.org/howtocorrupt.html, section 2.2).
"""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fastde._study.store import APPLICATION_ID, FORMAT_VERSION, Store

_BUSY_SECONDS = 60


def _check_is_ours(connection: sqlite3.Connection, path: Path, name: str) -> None:
    """An empty file counts: a sweep may have been killed before its first commit."""
    foreign = ValueError(f"{name} is not a fastde study; it was left as it is")
    with connection:
        connection.execute("BEGIN")
        try:
            (owner,) = connection.execute("PRAGMA application_id").fetchone()
            (version,) = connection.execute("PRAGMA user_version").fetchone()
        except sqlite3.DatabaseError as error:
            if "not a database" in str(error):
                raise foreign from None
            raise
        if owner != APPLICATION_ID and path.stat().st_size:
            raise foreign
    if owner == APPLICATION_ID and not 1 <= version <= FORMAT_VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this fastde reads up to "
            f"{FORMAT_VERSION}: upgrade fastde. The file was left as it is"
        )


def _place(path: str | os.PathLike[str], create: bool) -> Path:
    place = Path(path).absolute()
    if place.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path))
    if not create and not place.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
    return place


@contextmanager
def open_store(path: str | os.PathLike[str] | None, create: bool) -> Iterator[Store]:
    """With no path, the study lives in memory."""
    name = "the study" if path is None else os.fspath(path)
    place = None if path is None else _place(path, create)
    try:
        connection = sqlite3.connect(
            place or ":memory:", timeout=_BUSY_SECONDS, isolation_level=None
        )
        with closing(connection):
            if place is not None:
                _check_is_ours(connection, place, name)
            yield Store(connection, name)
    except sqlite3.OperationalError as error:
        raise OSError(
            f"cannot use {name}: {error}. Any runs already saved there are safe, and the same "
            "command goes on from them"
        ) from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{name} is damaged ({error}); it was left as it is") from None
