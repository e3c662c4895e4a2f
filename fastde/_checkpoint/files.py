"""Checkpoints on disk."""

import contextlib
import glob
import os
import secrets
from pathlib import Path
from typing import Any

from fastde._checkpoint import container
from fastde._checkpoint.encoding import decode, encode
from fastde._search.search import Search

_DRAFT = ".part"


def refusal(path: str | os.PathLike[str], reason: object) -> ValueError:
    return ValueError(
        f"cannot use the checkpoint {os.fspath(path)}: {reason}. It was left as it is"
    )


def write_checkpoint(path: str | os.PathLike[str], search: Search) -> None:
    """At every moment the path holds the old checkpoint or the new one, whole."""
    place = Path(path).resolve()
    draft = place.with_name(f"{place.name}.{secrets.token_hex(4)}{_DRAFT}")
    try:
        with draft.open("xb") as file:
            file.writelines(encode(search))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(place)
    except OSError as error:
        raise type(error)(f"cannot write the checkpoint {place}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Those that a killed process left."""
    place = Path(path).resolve()
    for draft in place.parent.glob(f"{glob.escape(place.name)}.{'[0-9a-f]' * 8}{_DRAFT}"):
        draft.unlink(missing_ok=True)


def read_checkpoint(path: str | os.PathLike[str], constraints: Any, *wanted: Any) -> Search:
    try:
        with open(path, "rb") as file:
            container.check_start(file.read(len(container.MAGIC)))
            file.seek(0)
            return decode(file.read(), constraints, *wanted)
    except ValueError as error:
        raise refusal(path, error) from None
