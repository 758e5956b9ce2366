"""Tables and trees, as text and as HTML. All text passes through `printable` or `markup`."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

Cell = tuple[str, bool]
"""A text, and whether it is a number."""

_LONGEST = 200
# A browser stops nesting at a few hundred levels, and a terminal's lines have an end.
_DEEPEST = 40
_MOST_LINES = 500
# Notebooks would typeset whatever stands between two dollar signs.
_PLAIN = 'class="tex2jax_ignore mathjax_ignore"'


class Line(NamedTuple):
    """A node of a tree, in a list that has each before its children."""

    depth: int
    title: str
    detail: str
    note: str = ""


def printable(text: str) -> str:
    text = text if len(text) <= _LONGEST else text[:_LONGEST] + "..."
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def markup(text: str) -> str:
    return html.escape(printable(text))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table_text(names: Sequence[str], rows: Sequence[Sequence[Cell]], footer: str) -> str:
    lines = [[printable(name) for name in names]]
    lines += [[printable(text) for text, _ in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([*aligned, footer])


def table_html(names: Sequence[str], rows: Sequence[Sequence[Cell]], footer: str) -> str:
    def cells(tag: str, row: Iterable[Cell]) -> str:
        sides = ((markup(text), "right" if is_number else "left") for text, is_number in row)
        own = (f'<{tag} style="text-align:{side}">{text}</{tag}>' for text, side in sides)
        return f"<tr>{''.join(own)}</tr>"

    numeric = [is_number for _, is_number in rows[0]] if rows else [False] * len(names)
    head = cells("th", zip(names, numeric, strict=True))
    body = "".join(cells("td", row) for row in rows)
    table = f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'
    return f"<div {_PLAIN}>{table}<p>{markup(footer)}</p></div>"


def _within_bounds(lines: Iterable[Line]) -> Iterator[Line]:
    """Puts one line in place of whatever is too deep, or comes too late."""
    count, is_cut = 0, False
    for line in lines:
        if count == _MOST_LINES:
            yield Line(min(line.depth, _DEEPEST), "...", "")
            return
        if line.depth < _DEEPEST or not is_cut:
            is_cut = line.depth >= _DEEPEST
            count += 1
            yield Line(_DEEPEST, "...", "") if is_cut else line


def tree_text(nodes: Iterable[Line]) -> str:
    drawn: list[str] = []
    # From the last line up: the depths at which a sibling is still to come.
    goes_on: set[int] = set()
    for depth, *parts in reversed(list(_within_bounds(nodes))):
        stems = ["│  " if level in goes_on else "   " for level in range(1, depth)]
        stems += ["├─ " if depth in goes_on else "└─ "] if depth else []
        drawn.append("".join(stems) + "  ".join(printable(part) for part in parts if part))
        goes_on = {level for level in goes_on if level < depth} | {depth}
    return "\n".join(reversed(drawn))


def tree_html(nodes: Iterable[Line]) -> str:
    lines = list(_within_bounds(nodes))
    parts = [f'<div {_PLAIN} style="font-family:monospace;line-height:1.5">']
    branch = "margin-left:.3em;padding-left:1.2em;border-left:1px solid #8886"
    for line, depth in zip(lines, [*(line.depth for line in lines[1:]), 0], strict=False):
        text = (
            f"<b>{markup(line.title)}</b>&ensp;{markup(line.detail)}&ensp;"
            f'<span style="opacity:.65">{markup(line.note)}</span>'
        )
        if depth > line.depth:
            parts.append(f'<details open><summary>{text}</summary><div style="{branch}">')
        else:
            parts.append(f"<div>{text}</div>" + "</div></details>" * (line.depth - depth))
    return "".join(parts) + "</div>"


def paragraph(text: str) -> str:
    return f"<p {_PLAIN}>{markup(text)}</p>"
