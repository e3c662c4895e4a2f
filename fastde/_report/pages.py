"""Tables and figures as HTML, Markdown or LaTeX. Whatever a cell holds stays text."""

import base64
import html
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from fastde._report.cells import Strong, Table

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; background: #fff;
       max-width: 1400px; margin: 2em auto; padding: 0 1.5em; overflow-wrap: anywhere }
h2 { margin: 1.8em 0 .2em; font-size: 1.2em }
p { margin: .2em 0 .7em; color: #4a5464; max-width: 70em }
nav { position: sticky; top: 0; z-index: 1; background: #fff; padding: .5em 0 }
nav a { margin-right: 1.2em }
section { scroll-margin-top: 3em }
.warning { background: #fff4d6; border-left: 4px solid #d99a00; padding: .6em 1em; color: inherit }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; text-align: right; white-space: nowrap }
th { border-bottom: 2px solid #1c2330; vertical-align: bottom }
tr { background: #fff } tbody tr:nth-child(even) { background: #f2f4f7 }
tr > :first-child { text-align: left; position: sticky; left: 0; background: inherit }
summary { cursor: pointer; margin: .3em 0 }
img { max-width: 100%; display: block }
"""
_LATEX_ROWS, _LATEX_LETTERS = 40, 120  # on a page, and on a line
_LATEX_SPECIALS = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ it would open an optional argument
    "*": "{*}",
}


class Remark(str):
    """Among the warnings at the top, a plain paragraph."""


def _opening(text: str, escape: Callable[[str], str], plain: str, warning: str) -> str:
    return (plain if isinstance(text, Remark) else warning).format(escape(text))


class Image(NamedTuple):
    title: str
    note: str
    png: bytes


Section = list[Table | Image]


def _cells(row: Sequence[str], escape: Callable[[str], str], strong: str) -> list[str]:
    return [
        strong.format(escape(cell)) if isinstance(cell, Strong) else escape(cell) for cell in row
    ]


def html_grid(table: Table) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = _cells(row, html.escape, "<b>{}</b>")
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>\n"

    head, body = line(table.header, "th"), "".join(line(row, "td") for row in table.rows)
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _html_body(part: Table | Image) -> str:
    note = f"<p>{html.escape(part.note)}</p>" if part.note else ""
    if isinstance(part, Table):
        return note + html_grid(part)
    data = base64.b64encode(part.png).decode()
    return f'{note}<img alt="{html.escape(part.title)}" src="data:image/png;base64,{data}">'


def _html_section(name: str, parts: Section) -> str:
    """A picture and a table of one title share a heading, and the picture leads."""
    by_title: dict[str, Section] = {}
    for part in parts:
        by_title.setdefault(part.title, []).insert(0, part)
    lines = []
    for title, (first, *others) in by_title.items():
        body = "".join(map(_html_body, [first, *others]))
        if isinstance(first, Table) and first.is_detail:
            lines.append(f"<details><summary>{html.escape(title)}</summary>{body}</details>")
        else:
            lines.append(f"<h2>{html.escape(title)}</h2>{body}")
    return "\n".join([f'<section id="{name.lower()}">', *lines, "</section>"])


def as_html(title: str, warnings: Sequence[str], sections: Mapping[str, Section]) -> str:
    filled = {name: parts for name, parts in sections.items() if parts}
    links = "".join(f'<a href="#{name.lower()}">{name}</a>' for name in filled)
    lines = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{html.escape(title)}</h1><nav>{links}</nav>",
        *(
            _opening(text, html.escape, "<p>{}</p>", '<p class="warning">{}</p>')
            for text in warnings
        ),
        *(_html_section(name, parts) for name, parts in filled.items()),
        "</body></html>\n",
    ]
    return "\n".join(lines)


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$#!])", r"\\\1", html.escape(" ".join(text.split()), quote=False))


def markdown_table(table: Table) -> str:
    lines = [_cells(row, _markdown_text, "**{}**") for row in [table.header, *table.rows]]
    lines.insert(1, [":--"] + ["--:"] * (len(table.header) - 1))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_markdown(title: str, warnings: Sequence[str], tables: Sequence[Table]) -> str:
    parts = [
        f"# {_markdown_text(title)}",
        *(_opening(text, _markdown_text, "{}", "**{}**") for text in warnings),
    ]
    for table in tables:
        parts += [f"## {_markdown_text(table.title)}", _markdown_text(table.note)]
        parts.append(markdown_table(table))
    return "\n\n".join(filter(None, parts)) + "\n"


def _latex_text(text: str) -> str:
    return "".join(
        _LATEX_SPECIALS.get(character, character) for character in " ".join(text.split())
    )


def _column_groups(table: Table) -> Iterator[list[int]]:
    """Each is narrow enough to read, and repeats the columns that name a row."""
    widths = [2 + max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    group = named = list(range(1 + (table.header[1:2] == ["Target"])))
    for column in range(len(named), len(widths)):
        if group != named and sum(widths[k] for k in [*group, column]) > _LATEX_LETTERS:
            yield group
            group = named
        group = [*group, column]
    yield group


def _pages_of(table: Table) -> Iterator[Table]:
    title = table.title
    for columns in _column_groups(table):
        header, *rows = ([row[k] for k in columns] for row in [table.header, *table.rows])
        for first in range(0, max(len(rows), 1), _LATEX_ROWS):
            yield Table(title, table.note, header, rows[first : first + _LATEX_ROWS])
            title = f"{table.title}, continued"


def _latex_table(table: Table) -> str:
    head, *rows = (
        " & ".join(_cells(row, _latex_text, r"\textbf{{{}}}")) + r" \\"
        for row in [table.header, *table.rows]
    )
    lines = [
        r"\begin{table}[p]\centering",
        rf"\caption{{{_latex_text(f'{table.title}. {table.note}')}}}",
        r"\adjustbox{max width=\linewidth, max totalheight=0.85\textheight}{",
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        *(r"\toprule", head, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}\clearpage",
    ]
    return "\n".join(lines)


def as_latex(title: str, warnings: Sequence[str], tables: Sequence[Table]) -> str:
    """A whole document, whose tables can be copied out one by one."""
    parts = [
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,adjustbox}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\begin{document}",
        rf"\section*{{{_latex_text(title)}}}",
        *(_opening(text, _latex_text, "{}", r"\textbf{{{}}}") for text in warnings),
        *(_latex_table(page) for table in tables for page in _pages_of(table)),
        "\\end{document}\n",
    ]
    return "\n\n".join(parts)
