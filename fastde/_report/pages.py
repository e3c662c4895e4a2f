"""Tables and figures as HTML, Markdown or LaTeX. Whatever a cell holds stays text."""

import base64
import html
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastde._report.tables import Strong, Table

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; background: #fff;
       max-width: 1400px; margin: 2em auto; padding: 0 1.5em; overflow-wrap: anywhere }
h2 { margin: 1.8em 0 .2em; font-size: 1.2em }
p { margin: .2em 0 .7em; color: #4a5464; max-width: 70em }
nav a { margin-right: 1.2em }
.warning { background: #fff4d6; border-left: 4px solid #d99a00; padding: .6em 1em; color: inherit }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; text-align: right; white-space: nowrap }
th { border-bottom: 2px solid #1c2330; vertical-align: bottom }
tr { background: #fff } tbody tr:nth-child(even) { background: #f2f4f7 }
tr > :first-child { text-align: left; position: sticky; left: 0; background: inherit }
summary { cursor: pointer; margin: .3em 0 }
img { max-width: 100% }
"""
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


class Image(NamedTuple):
    title: str
    note: str
    png: bytes


def _cells(row: Sequence[str], escape: Callable[[str], str], strong: str) -> list[str]:
    return [
        strong.format(escape(cell)) if isinstance(cell, Strong) else escape(cell) for cell in row
    ]


def _html_table(table: Table) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = _cells(row, html.escape, "<b>{}</b>")
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>\n"

    head, body = line(table.header, "th"), "".join(line(row, "td") for row in table.rows)
    grid = f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    if table.is_detail:
        summary = html.escape(f"{table.title} ({', '.join(table.header[2:]).lower()})")
        return f"<details><summary>{summary}</summary>{grid}</details>"
    return f"<h2>{html.escape(table.title)}</h2><p>{html.escape(table.note)}</p>{grid}"


def _html_image(image: Image) -> str:
    title, data = html.escape(image.title), base64.b64encode(image.png).decode()
    picture = f'<img alt="{title}" src="data:image/png;base64,{data}">'
    return f"<h2>{title}</h2><p>{html.escape(image.note)}</p>{picture}"


def as_html(
    title: str, warnings: Sequence[str], tables: Sequence[Table], images: Sequence[Image]
) -> str:
    """The last table, the settings, follows the figures."""
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{html.escape(title)}</h1>",
        '<nav><a href="#figures">Figures</a><a href="#settings">Settings</a></nav>',
        *(f'<p class="warning">{html.escape(warning)}</p>' for warning in warnings),
        *map(_html_table, tables[:-1]),
        '<section id="figures">',
        *map(_html_image, images),
        f'</section><section id="settings">{_html_table(tables[-1])}</section></body></html>\n',
    ]
    return "\n".join(parts)


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$#!])", r"\\\1", html.escape(" ".join(text.split()), quote=False))


def markdown_table(table: Table) -> str:
    lines = [_cells(row, _markdown_text, "**{}**") for row in [table.header, *table.rows]]
    lines.insert(1, [":--"] + ["--:"] * (len(table.header) - 1))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_markdown(title: str, warnings: Sequence[str], tables: Sequence[Table]) -> str:
    parts = [f"# {_markdown_text(title)}", *(f"**{_markdown_text(text)}**" for text in warnings)]
    for table in tables:
        parts += [f"## {_markdown_text(table.title)}", _markdown_text(table.note)]
        parts.append(markdown_table(table))
    return "\n\n".join(filter(None, parts)) + "\n"


def _latex_text(text: str) -> str:
    return "".join(
        _LATEX_SPECIALS.get(character, character) for character in " ".join(text.split())
    )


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
        r"\begin{document}",
        rf"\section*{{{_latex_text(title)}}}",
        *(rf"\textbf{{{_latex_text(warning)}}}" for warning in warnings),
        *map(_latex_table, tables),
        "\\end{document}\n",
    ]
    return "\n\n".join(parts)
