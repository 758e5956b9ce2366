"""Why an atom has its degree, or has none."""

from __future__ import annotations

import builtins
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, overload

from . import _display
from ._display import Line
from ._table import Table
from ._values import Value


class Member(NamedTuple):
    """One assignment of an aggregate's body."""

    literals: list[str]
    value: Value
    """What it gives the aggregate; None for ``count``."""
    degree: float


@dataclass(frozen=True)
class Aggregate:
    """An aggregate as one derivation read it."""

    text: str
    value: Value
    count: int
    """How many assignments it was taken over."""
    members: list[Member]
    """At most 100 of them, the greatest first."""
    _words: list[str] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Proof:
    """A node of a proof tree: an atom, its degree in this tree, and where that comes from.

    A subproof that occurs twice is one object. No depth is too great for `walk`.
    """

    atom: str
    """The atom as a program would spell it, with ``not`` if it is negated."""
    relation: str
    tuple: builtins.tuple[Value, ...]
    """The arguments. None is a ``_`` of a negated atom."""
    degree: float
    cost: float
    clause: str | None
    """The label or the number of the clause that derives it; None for a fact or a negation."""
    factor: float | None
    place: builtins.tuple[str, int] | None
    """The file and line, or the frame and row, that state a fact."""
    negated: bool
    merged: builtins.tuple[str, int] | None
    """With ``.merge``: how, and of how many derivations. The greatest are children."""
    readings: dict[str, Value]
    """Each aggregate, ``degree`` and ``cost`` of the clause's body, and the value that it read."""
    aggregates: list[Aggregate]
    children: builtins.tuple[Proof, ...]
    _words: builtins.tuple[str, str]
    _weakest: frozenset[int]

    def walk(self) -> Iterator[Proof]:
        """Each distinct node once, before its children."""
        return (node for node, _, _, is_new in self._descend() if is_new)

    def _descend(self) -> Iterator[builtins.tuple[Proof, int, bool, bool]]:
        """Each node with its depth, whether it is the weakest link, and whether it is new."""
        seen: set[Proof] = set()
        pending = [(self, 0, False)]
        while pending:
            node, depth, is_weakest = pending.pop()
            yield node, depth, is_weakest, node not in seen
            if node not in seen:
                seen.add(node)
                children = reversed(list(enumerate(node.children)))
                pending += [(child, depth + 1, at in node._weakest) for at, child in children]

    def _lines(self) -> Iterator[Line]:
        for node, depth, is_weakest, is_new in self._descend():
            arithmetic, source = node._words
            if not is_new and node.children:
                arithmetic, source = arithmetic.partition(" ")[0], "proved above"
            yield Line(depth, node.atom, arithmetic, source + "  ← weakest link" * is_weakest)
            for aggregate in node.aggregates if is_new else ():
                yield Line(depth + 1, aggregate.text, f"= {aggregate.value}")
                yield from (Line(depth + 2, "", words) for words in aggregate._words)

    def __repr__(self) -> str:
        return _display.tree_text(self._lines())

    def _repr_html_(self) -> str:
        return _display.tree_html(self._lines())


class Proofs(Sequence[Proof]):
    """Proof trees, best first. There are none if the atom has degree 0."""

    def __init__(self, record: Any) -> None:
        records, roots = record
        nodes: list[Proof] = []
        for relation, values, measures, reason, readings, taken, (atom, *words), links in records:
            children = tuple(nodes[child] for child, _ in links)
            aggregates = [
                Aggregate(text, value, count, [Member(*it) for it in members], lines)
                for text, value, count, members, lines in taken
            ]
            weakest = frozenset(at for at, (_, is_weakest) in enumerate(links) if is_weakest)
            fields: list[Any] = [
                *measures,
                *reason,
                dict(readings),
                aggregates,
                children,
                tuple(words),
                weakest,
            ]
            nodes.append(Proof(atom, relation, values, *fields))
        self._roots = [nodes[root] for root in roots]

    @property
    def degree(self) -> float:
        """The degree of the best proof; 0 if there is none."""
        return self._roots[0].degree if self._roots else 0.0

    def nodes(self) -> Table:
        """One row for each node: proof, node, parent, relation, tuple, degree and clause.

        Proofs and nodes count from 1, and the parent of a root is None. A subproof that recurs has
        a row under each parent, and its own children only once.
        """
        rows = []
        for rank, root in enumerate(self._roots, 1):
            numbers: dict[Proof, int] = {}
            path: list[int | None] = [None]
            for node, depth, _, _ in root._descend():
                number = numbers.setdefault(node, len(numbers) + 1)
                path[depth + 1 :] = [number]
                values = ["_" if value is None else value for value in node.tuple]
                rows.append(
                    (rank, number, path[depth], node.relation, values, node.degree, node.clause)
                )
        return Table._of(("proof", "node", "parent", "relation", "tuple", "degree", "clause"), rows)

    def to_pandas(self) -> Any:
        """The rows of `nodes` as a ``pandas.DataFrame``."""
        return self.nodes().to_pandas()

    def to_polars(self) -> Any:
        """The rows of `nodes` as a ``polars.DataFrame``."""
        return self.nodes().to_polars()

    def __len__(self) -> int:
        return len(self._roots)

    @overload
    def __getitem__(self, at: int) -> Proof: ...
    @overload
    def __getitem__(self, at: slice) -> list[Proof]: ...
    def __getitem__(self, at: int | slice) -> Proof | list[Proof]:
        return self._roots[at]

    def _lines(self) -> Iterator[Line]:
        return (line for root in self._roots for line in root._lines())

    def __repr__(self) -> str:
        return _display.tree_text(self._lines()) or _NO_PROOF

    def _repr_html_(self) -> str:
        return _display.tree_html(self._lines()) if self._roots else _display.paragraph(_NO_PROOF)


_NO_PROOF = "no proof: the degree is 0; `why_not` shows what blocks it"


@dataclass(frozen=True)
class Obstacle:
    """How far one clause gets towards an atom."""

    clause: str
    reached: list[str]
    """The literals that hold together, with the values of their best assignment."""
    reason: Literal["missing atom", "failed constraint", "threshold", "switched off", "zero"]
    literal: str | None
    """The literal that stops it."""
    _words: str = field(repr=False)


@dataclass(frozen=True, repr=False)
class WhyNot:
    """Why an atom has degree 0. If its degree is not 0, there is nothing to explain."""

    atom: str
    degree: float
    stated: float | None
    """The degree that it is stated with, if that is below the threshold."""
    obstacles: list[Obstacle]
    """One for each clause whose head matches the atom."""

    def _lines(self) -> Iterator[Line]:
        note = "no clause matches it" if self.degree == 0 and not self.obstacles else ""
        if self.stated is not None:
            note = f"stated with {self.stated:.12g}, below the threshold"
        yield Line(0, self.atom, f"{self.degree:.12g}", note)
        for it in self.obstacles:
            reached = f"after {', '.join(it.reached)}" if it.reached else ""
            yield Line(1, it.clause, it._words, reached)

    def __repr__(self) -> str:
        return _display.tree_text(self._lines())

    def _repr_html_(self) -> str:
        return _display.tree_html(self._lines())


def why_not_of(record: Any) -> WhyNot:
    atom, degree, stated, obstacles = record
    return WhyNot(atom, degree, stated, [Obstacle(*obstacle) for obstacle in obstacles])


@dataclass(frozen=True)
class Counterexample:
    """An assignment for which a clause asks more of its head than the model gives."""

    bindings: dict[str, Value]
    atom: str
    degree: float
    required: float
