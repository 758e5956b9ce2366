"""Datalog with degrees, on data frames.

Facts and clauses carry weights in (0, 1]. A clause gives its head ``factor * min(body)``, and an
atom's degree is the best of its derivations. A `Model` keeps every degree current as facts and
weights change. A `Program` computes once, and only what is asked.

>>> import gradus
>>> model = gradus.Model(
...     ".input knows(from, to). hop: 0.9 :: near(A, C) :- knows(A, B), knows(B, C).",
...     facts={"knows": [("ann", "bo", 0.8), ("bo", "cy", 0.5)]},
... )
>>> list(model.query("near(Who, Whom)", Who="ann"))
[('cy', 0.45)]
>>> model.set_weight("hop", 0.5).changed
1
"""

from ._changes import Change, Changes, Effect, ParseChange, Transaction
from ._errors import (
    ArgumentError,
    CancelledError,
    ClosedError,
    DataError,
    Diagnostic,
    Error,
    EvaluationError,
    FileError,
    GradusWarning,
    InternalError,
    LimitError,
    NotFoundError,
    ParseError,
    Place,
    ProgramError,
)
from ._facts import Facts
from ._fitting import Examples, Fit, Score, Sensitivity
from ._model import Clause, Model, Stats
from ._native import __version__
from ._parses import Parse, Parses, Tree
from ._program import Program, Solution, run
from ._proofs import Aggregate, Counterexample, Member, Obstacle, Proof, Proofs, WhyNot
from ._settings import ClauseProfile, Options
from ._table import Table
from ._values import Partial, Term, Value, Weight, cost

__all__ = [
    "Aggregate",
    "ArgumentError",
    "CancelledError",
    "Change",
    "Changes",
    "Clause",
    "ClauseProfile",
    "ClosedError",
    "Counterexample",
    "DataError",
    "Diagnostic",
    "Effect",
    "Error",
    "EvaluationError",
    "Examples",
    "Facts",
    "FileError",
    "Fit",
    "GradusWarning",
    "InternalError",
    "LimitError",
    "Member",
    "Model",
    "NotFoundError",
    "Obstacle",
    "Options",
    "Parse",
    "ParseChange",
    "ParseError",
    "Parses",
    "Partial",
    "Place",
    "Program",
    "ProgramError",
    "Proof",
    "Proofs",
    "Score",
    "Sensitivity",
    "Solution",
    "Stats",
    "Table",
    "Term",
    "Transaction",
    "Tree",
    "Value",
    "Weight",
    "WhyNot",
    "__version__",
    "cost",
    "run",
]
