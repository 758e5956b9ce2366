"""The analyses of a sentence under a grammar."""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

from . import _display
from ._display import Line
from ._values import Value


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """A node of a parse tree."""

    label: str
    """A word, or a nonterminal with any features in square brackets."""
    symbol: str
    """The word, or the nonterminal's name alone."""
    features: dict[str, Value]
    """The nonterminal's arguments under the names ``1``, ``2``, ..., and its named features."""
    start: Value
    """How many words come before it; in a lattice, the position where it starts."""
    end: Value
    is_word: bool
    degree: float
    cost: float
    children: list[Tree]

    def walk(self) -> Iterator[Tree]:
        """Each node, before its children."""
        return (node for node, _ in self._descend())

    def _descend(self) -> Iterator[tuple[Tree, int]]:
        pending = [(self, 0)]
        while pending:
            node, depth = pending.pop()
            yield node, depth
            pending += [(child, depth + 1) for child in reversed(node.children)]

    def _lines(self) -> Iterator[Line]:
        for node, depth in self._descend():
            yield Line(depth, node.label, "" if node.is_word else f"{node.degree:.12g}")

    def __repr__(self) -> str:
        return _display.tree_text(self._lines())

    def _repr_html_(self) -> str:
        return _display.tree_html(self._lines())


@dataclass(frozen=True, eq=False, repr=False)
class Parse:
    """One analysis of a sentence. As a string, it is written with brackets."""

    tree: str
    """The bracketed form, such as ``(s (np John) (vp runs))``."""
    degree: float
    cost: float
    share: float | None
    """Its degree over the total of all parses, if that was asked for."""
    root: Tree

    def __str__(self) -> str:
        return self.tree

    def __repr__(self) -> str:
        return repr(self.root)

    def _repr_html_(self) -> str:
        return self.root._repr_html_()


def parse_of(record: Any) -> Parse:
    tree, (degree, cost), share, nodes = record
    # The children of each node on the way down to the one that is read.
    path: list[list[Tree]] = [[]]
    for depth, label, symbol, features, (start, end), is_word, (own, own_cost) in nodes:
        node = Tree(label, symbol, dict(features), start, end, is_word, own, own_cost, [])
        path[depth].append(node)
        path[depth + 1 :] = [node.children]
    return Parse(tree, degree, cost, share, path[0][0])


class Parses:
    """The best parses of one sentence, best first. There are none if it is not derived."""

    sentence: str
    unknown_words: list[str]
    """If there is no parse, the words that the grammar does not know."""
    count: int | float | None = None
    """The exact number of all its parse trees, or ``math.inf``, if that was asked for."""
    total: float | None = None
    """The sum of their degrees, if that was asked for. It is held within the normal floats."""
    total_cost: float | None = None
    """The negated logarithm of the total, however large or small that is."""

    def __init__(self, record: Any) -> None:
        self.sentence, parses, self.unknown_words, count, total = record
        if count is not None:
            # `int` refuses a text of more than a few thousand digits.
            self.count = math.inf if count == "infinite" else int(decimal.Decimal(count))
        if total is not None:
            self.total, self.total_cost = total
        self._parses = [parse_of(parse) for parse in parses]

    def __len__(self) -> int:
        return len(self._parses)

    def __iter__(self) -> Iterator[Parse]:
        return iter(self._parses)

    @overload
    def __getitem__(self, at: int) -> Parse: ...
    @overload
    def __getitem__(self, at: slice) -> list[Parse]: ...
    def __getitem__(self, at: int | slice) -> Parse | list[Parse]:
        return self._parses[at]

    def _lines(self) -> Iterator[Line]:
        if not self._parses:
            unknown = ", ".join(self.unknown_words)
            yield Line(0, "no parse", unknown and f"unknown words: {unknown}")
        for parse in self._parses:
            yield from parse.root._lines()

    def __repr__(self) -> str:
        return _display.tree_text(self._lines())

    def _repr_html_(self) -> str:
        return _display.tree_html(self._lines())


def words(sentence: str | Sequence[str]) -> str:
    return " ".join(sentence.split() if isinstance(sentence, str) else sentence)
