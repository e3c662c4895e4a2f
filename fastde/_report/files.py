"""Writing a report's or an export's file."""

from pathlib import Path


def write_file(path: Path, content: str | bytes) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) in (b"SQLite format 3", b"fastde checkpoi"):
                raise ValueError(f"{path} holds a study or a checkpoint, and was not overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
