"""Examples, and what comes of fitting and scoring by them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from . import _display, _native
from ._errors import ArgumentError
from ._facts import Facts, Path, convert
from ._table import Table
from ._values import Weight

Examples: TypeAlias = Mapping[str, Facts] | Path
"""Facts by relation, with the degrees wanted; or a folder with a file for each relation."""

Trees: TypeAlias = Iterable[object] | Path
"""Parses, or their bracketed texts; or a file with one of those a line."""

Names: TypeAlias = str | int | Iterable[str | int]
Sources: TypeAlias = list[tuple[str | None, _native.Frame | Path]]


def names(given: Names) -> list[str]:
    return [str(given)] if isinstance(given, str | int) else [str(name) for name in given]


def _sources(given: Examples | None) -> Sources:
    if isinstance(given, str | os.PathLike):
        return [(None, given)]
    if not isinstance(given, Mapping | None):
        raise ArgumentError('examples are a dict by relation, as in {"trust": frame}, or a folder')
    return [(relation, convert(facts)) for relation, facts in (given or {}).items()]


def examples_of(
    examples: Examples | None,
    closed: bool,
    rank: Names,
    known: Examples | None,
    trees: Trees | None,
) -> tuple[object, ...]:
    file, text = None, None
    if isinstance(trees, str | os.PathLike):
        file = trees
    elif trees is not None:
        text = "\n".join(" ".join(str(tree).split()) for tree in trees)
    return _sources(examples), bool(closed), names(rank), _sources(known), (file, text)


@dataclass(frozen=True, repr=False)
class Score:
    """How well a model meets examples. The measures of another kind of score are None."""

    examples: int
    mse: float | None = None
    """The mean squared error."""
    auc: float | None = None
    """The area under the ROC curve; None too unless some examples are true and some false."""
    exact: float | None = None
    """The share of the trees that are the best parse."""
    precision: float | None = None
    """A tuple counts as true from the degree 0.5. Of trees, the labelled brackets count."""
    recall: float | None = None
    f1: float | None = None
    mrr: float | None = None
    """The mean reciprocal rank."""
    hits1: float | None = None
    """The share of ranks that are 1."""
    hits3: float | None = None
    hits10: float | None = None

    def __repr__(self) -> str:
        pairs = ((field.name, getattr(self, field.name)) for field in fields(self))
        return f"Score({', '.join(f'{name}={it:.7g}' for name, it in pairs if it is not None)})"


def score_of(record: Any) -> Score:
    examples, measures = record
    return Score(examples, **dict(measures))


class Fit:
    """The weights that a fit has found."""

    before: float
    """The loss of the starting weights."""
    after: float
    """The loss of the weights that were found."""
    steps: int
    ending: Literal["finished", "out of time", "cancelled"]
    solved: bool | None
    """For a selection, whether it meets every example."""
    underivable: list[str]
    """The wanted atoms that no setting of the weights derives."""
    unfitted: list[str]
    """The clauses that bear on the examples only in ways that have no slope."""
    weights: dict[str, Weight]
    """The factor of every clause, as `Model.set_weights` and the option ``weights`` take them."""
    moved: Table
    """The factors that have changed, the largest change first: clause, old and new."""
    held_out: tuple[Score, Score] | None
    """The scores before and after, on the examples that were held out."""

    def __init__(self, record: Any) -> None:
        summary, weights, moved, scores, self._update = record
        self.before, self.after, self.steps, self.ending, self.solved = summary[:5]
        self.underivable, self.unfitted = summary[5:]
        self.weights = {clause: text or number for clause, number, text in weights}
        self.moved = Table(moved)
        self.held_out = (score_of(scores[0]), score_of(scores[1])) if scores else None

    def _summary(self) -> str:
        steps = _display.counted(self.steps, "step")
        notes = [self.ending] * (self.ending != "finished") + ["unsolved"] * (self.solved is False)
        return ", ".join([f"loss {self.before:.3g} to {self.after:.3g} in {steps}", *notes])

    def __repr__(self) -> str:
        return f"{self._summary()}\n{self.moved!r}"

    def _repr_html_(self) -> str:
        return _display.paragraph(self._summary()) + self.moved._repr_html_()


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """How fast an atom's degree changes with what it depends on, the steepest first.

    A ``cost_slope`` is that of the atom's cost for a unit of the other's, and never underflows.
    """

    degree: float
    cost: float
    clauses: Table
    """The columns clause, factor, slope and cost_slope."""
    facts: Table
    """The columns relation, tuple, degree, slope and cost_slope."""

    def __repr__(self) -> str:
        return f"{self.clauses!r}\n\n{self.facts!r}"

    def _repr_html_(self) -> str:
        return self.clauses._repr_html_() + self.facts._repr_html_()
