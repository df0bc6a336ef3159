"""Rows of text as a table for a terminal, Markdown, HTML or LaTeX."""

import html
import io
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

WIDTH = 100  # Of a result as text.
_WIDEST_CELL = 31  # Three fit: a sweep's two labels and a figure.


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], left_columns: int = 1) -> str:
    """A plain table that is never wrapped or cut, whatever the terminal's width."""
    table = RichTable(box=box.ASCII2, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(Text(title), justify="left" if index < left_columns else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    output = io.StringIO()
    Console(file=output, width=10_000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The same as a Markdown table."""
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))


_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",  # Or two of them would become a dash.
    **{character: f"\\{character}" for character in "&%$#_{}"},
}


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


def _in_markdown(text: str) -> str:
    """Brackets matter only where they would make a link."""
    return re.sub(r"([\\`*_|<>&$~]|\](?=[(\[]))", r"\\\1", _one_line(text))


def _in_latex(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX))


def _folded(text: str) -> str:
    return textwrap.fill(text, _WIDEST_CELL, break_on_hyphens=False)


def _wrapped(lines: Iterable[str]) -> str:
    return "\n".join(
        textwrap.fill(line, WIDTH, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )


def _width(text: str) -> int:
    return max(map(len, text.splitlines()))


class Table(NamedTuple):
    """Cells of plain text, which every format escapes. The first `label_columns` are not figures."""

    header: list[str]
    rows: list[list[str]]
    heading: list[str]
    notes: list[str]
    label_columns: int = 1

    def text(self) -> str:
        """Within `WIDTH`: the figures go into as many blocks as that takes, and long labels are folded."""
        labels = self.label_columns
        header, *rows = ([_folded(cell) for cell in cells] for cells in (self.header, *self.rows))

        def block(columns: list[int]) -> str:
            shown = [*range(labels), *columns]
            return text_table([header[i] for i in shown], ([row[i] for i in shown] for row in rows), labels)

        blocks: list[list[int]] = []
        for group in self._column_groups():
            if blocks and _width(block(blocks[-1] + group)) <= WIDTH:
                blocks[-1] += group
            else:
                blocks += [group] if _width(block(group)) <= WIDTH else [[column] for column in group]
        return "\n\n".join([_wrapped(self.heading), *map(block, blocks), _wrapped(self.notes)])

    def _column_groups(self) -> list[list[int]]:
        """A comparison stays beside its figure."""
        starts = [
            i for i in range(self.label_columns, len(self.header)) if not self.header[i].startswith("vs ")
        ]
        return [list(range(*ends)) for ends in itertools.pairwise([*starts, len(self.header)])]

    def markdown(self) -> str:
        header, *rows = ([_in_markdown(cell) for cell in cells] for cells in (self.header, *self.rows))
        table = markdown_table(header, rows).rstrip()
        return "\n\n".join([*map(_in_markdown, self.heading), table, *map(_in_markdown, self.notes)]) + "\n"

    def html(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ["left"] * self.label_columns + ["right"] * (len(cells) - self.label_columns)
            parts = (
                f'<{tag} style="text-align:{side};white-space:nowrap">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>\n"

        above, below = ("<br>".join(map(html.escape, lines)) for lines in (self.heading, self.notes))
        body = "".join(row(cells, "td") for cells in self.rows)
        table = f"<table>\n<thead>{row(self.header, 'th')}</thead>\n<tbody>\n{body}</tbody>\n</table>"
        # The classes keep a notebook from reading dollar signs in a label as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">\n<p>{above}</p>\n{table}\n<p>{below}</p>\n</div>\n'
        )

    def latex(self) -> str:
        """A `tabular` that needs no package, with the heading and the notes as comments for the caption."""

        def row(cells: list[str], figures: bool) -> str:
            escaped = [_in_latex(cell) for cell in cells]
            if figures:
                first = self.label_columns
                escaped[first:] = [cell.replace("-{}", "$-$") for cell in escaped[first:]]
            # Braces keep a leading [ or * from being read as part of the line break before it.
            return " & ".join(["{" + escaped[0] + "}", *escaped[1:]]) + r" \\"

        columns = "l" * self.label_columns + "r" * (len(self.header) - self.label_columns)
        lines = ["% " + _one_line(line).replace("&", r"\&") for line in (*self.heading, *self.notes)]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", row(self.header, False), r"\hline"]
        lines += [*(row(cells, True) for cells in self.rows), r"\hline", r"\end{tabular}"]
        return "\n".join(lines) + "\n"
