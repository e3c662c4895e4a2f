"""Users' text in a CSV file."""

import re
from typing import Any


def as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text."""
    is_risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r\n']", cell)
    return f"'{cell}" if is_risky else cell
