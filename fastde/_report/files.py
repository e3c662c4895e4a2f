"""Writing a report's or an export's file."""

import os
from pathlib import Path


def check_folder(folder: Path) -> None:
    """That it can be made or written to, before any long work."""
    nearest = next(each for each in [folder, *folder.absolute().parents] if each.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"{nearest} is a file, and a folder is needed there")
    if not os.access(nearest, os.W_OK):
        raise PermissionError(f"cannot write to the folder {nearest}")


def write_file(path: Path, content: str | bytes) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) in (b"SQLite format 3", b"fastde checkpoi"):
                raise ValueError(f"{path} holds a study or a checkpoint, and was not overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
