"""A table with a line for each run, such as `fastde export` writes."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from fastde._bench.importing.runs import Run
from fastde._bench.importing.sheets import Line, Sheet, is_number, is_summary

_NAMES = {
    "function": ("function", "func", "fun", "fid", "functionid", "f"),
    "dim": ("dim", "dims", "dimension", "dimensions", "d"),
    "error": ("error", "err", "finalerror", "besterror"),
    "value": ("value", "fitness", "bestvalue"),
    "variant": ("variant", "label", "algorithm", "algo", "method", "solver", "optimizer"),
    "run": ("run", "runid", "trial"),
    "nfev": ("nfev", "evals", "evaluations", "fes", "nfe"),
    **{name: (name,) for name in ("suite", "instance", "seconds", "seed", "failure")},
}
_COLUMN_OF = {word: name for name, words in _NAMES.items() for word in words}
_COMMENT = re.compile(r"#|%|```")


def _column_of(cell: str) -> str | None:
    return _COLUMN_OF.get(re.sub(r"[\s_.#-]", "", cell.lower()))


def _known_columns(line: Line) -> int:
    return len({*map(_column_of, line.cells)} - {None})


def _transposed(lines: list[Line]) -> list[Line]:
    """A line of an unknown name becomes a column too, if it has a cell for each run."""
    width = max((len(cells) for _, cells in lines if _column_of(cells[0])), default=0)
    kept = [cells for _, cells in lines if _column_of(cells[0]) or len(cells) == width]
    return [Line(0, list(cells)) for cells in itertools.zip_longest(*kept, fillvalue="")]


def _merit(lines: list[Line]) -> float:
    """The most known names in a header, in the fewest cells."""
    headers = [*lines[:50], *_transposed(lines[:50])[:1]]
    return max((_known_columns(each) + 1 / (1 + len(each.cells)) for each in headers), default=0)


def _names_algorithms(rows: list[list[str]], column: int, function: int) -> bool:
    """Whether every function has the same few words in this column."""
    words = defaultdict(set)
    for cells in rows:
        word = cells[column] if column < len(cells) else ""
        if not word[:1].isalpha() or is_number(word):
            return False
        words[cells[function]].add(word)
    kinds = {frozenset(each) for each in words.values()}
    return len(kinds) == 1 and len(kinds.pop()) > 1


def _check_ignored_columns(sheet: Sheet, header: Line, rows: list[list[str]]) -> None:
    """To ignore a column of algorithms would pool their runs."""
    columns = [*map(_column_of, header.cells)]
    if "variant" in columns:
        return
    function = columns.index("function")
    rows = [cells for cells in rows if function < len(cells)]
    for k, name in enumerate(header.cells):
        if columns[k] is None and _names_algorithms(rows, k, function):
            advice = "if it does, call it variant, and otherwise remove it"
            raise sheet.fault(header.number, f"the column {name!r} may name algorithms; {advice}")


def _records(sheet: Sheet) -> list[tuple[int, dict[str, str]]]:
    """Each line's number, and its cells by column."""
    lines = sheet.lines
    if max(map(_known_columns, lines[:50])) < int(_merit(lines)):
        lines = _transposed(lines)
    header = max(lines[:50], key=_known_columns)
    columns = [*map(_column_of, header.cells)]
    if "function" not in columns or not {"error", "value"} & {*columns}:
        raise sheet.fault(
            None,
            "a table of runs needs the columns function, dim and error; a competition's file "
            "needs a name such as NAME_FUNCTION_D.txt",
        )
    for name in [each for each in _NAMES if columns.count(each) > 1]:
        raise sheet.fault(header.number, f"two columns give the {name}")
    runs: list[Line] = []
    firsts = Counter(line.cells[0] for line in lines)
    for number, cells in lines[lines.index(header) + 1 :]:
        if len(cells) > len(columns):
            advice = "put a number with a decimal comma in quotes"
            raise sheet.fault(number, f"it has more cells than the header has names; {advice}")
        is_remark = len(cells) == 1 and _COMMENT.match(cells[0])
        is_total = is_summary(cells[0]) and firsts[cells[0]] == 1 and runs
        if not (is_remark or is_total) and cells != header.cells:
            runs.append(Line(number, cells))
    _check_ignored_columns(sheet, header, [line.cells for line in runs])
    return [
        (number, {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell})
        for number, cells in runs
    ]


def _as_typed(cell: str) -> str:
    """Without the apostrophe that kept it text in a spreadsheet."""
    return cell[1:] if re.match(r"'(\s*[=+\-@]|')", cell) else cell


def _run_of(sheet: Sheet, line: int, cells: dict[str, str]) -> Run:
    def count(name: str) -> int | None:
        return sheet.whole_number(line, cells[name], name) if name in cells else None

    def real(name: str) -> float | None:
        return sheet.number(line, cells[name]) if name in cells else None

    if "function" not in cells or not cells.keys() & {"error", "value", "failure"}:
        raise sheet.fault(line, "a run needs its function, and its error or value")
    suite = re.sub(r"[ _-](?=\d)", "", cells.get("suite", "").lower()) or None
    numbered = suite != "custom" and re.fullmatch(r"[fF]?(\d+)([.,]0*)?", cells["function"])
    seed = cells.get("seed", "")
    return Run(
        f"{sheet.path}, line {line}" if line else str(sheet.path),
        label=_as_typed(cells["variant"]) if "variant" in cells else None,
        suite=suite,
        instance=count("instance"),
        function=int(numbered[1]) if numbered else _as_typed(cells["function"]),
        dim=count("dim"),
        number=count("run"),
        error=real("error"),
        value=real("value"),
        nfev=count("nfev"),
        seconds=real("seconds"),
        seed=int(seed) if re.fullmatch("[0-9]{1,18}", seed) else None,  # a spreadsheet rounds them
        failure=_as_typed(cells["failure"]) if "failure" in cells else None,
    )


def is_run_list(path: Path) -> bool:
    """A competition's file may have a title with such words, but in it they head no column."""
    lines = Sheet(path, _merit).lines
    header = max(lines[:50], key=_known_columns)
    has_names = {"function", "error"} <= {*map(_column_of, header.cells)}
    return has_names and not any(map(is_number, header.cells))


def read_run_list(path: Path) -> Iterator[Run]:
    sheet = Sheet(path, _merit)
    if not (records := _records(sheet)):
        raise sheet.fault(None, "it has a header, but no run")
    numeric = ("error", "value", "seconds")
    sheet.check_decimal_marks(cells.get(name, "") for _, cells in records for name in numeric)
    return (_run_of(sheet, *record) for record in records)
