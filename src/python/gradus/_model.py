"""A live model."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, NoReturn

from . import _native
from ._changes import Changes, Transaction
from ._errors import ArgumentError, count
from ._facts import Facts, Path, convert
from ._fitting import Examples, Fit, Names, examples_of
from ._native import Update
from ._parses import words
from ._program import Program
from ._proofs import Counterexample, Proofs, WhyNot, why_not_of
from ._questions import Questions
from ._settings import Options, Weights, form_of, goal_of, weight_pairs
from ._table import Table
from ._values import Value, Weight

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class Clause(NamedTuple):
    """A clause of a model. Dropping one does not renumber the others."""

    number: int
    label: str | None
    factor: float
    """Its factor now; 0 if it is switched off. It multiplies a variable factor."""
    cost: float
    written_factor: float
    factor_variable: str | None
    text: str


class Stats(NamedTuple):
    """The size of a model."""

    tuples: int
    facts: int
    helper_tuples: int
    values: int
    steps: int
    workers: int


class _Open(threading.local):
    def __init__(self) -> None:
        self.transactions: list[Transaction] = []


class Model(Questions):
    """The model of a program, kept current as its facts, weights and clauses change.

    `facts` gives relations their facts, in place of their files. Each is a frame of pandas, Polars,
    PyArrow or DuckDB, an iterable of tuples that may end in a degree, or the path of a file.
    `Options` lists the keyword arguments.

    An update is applied whole or not at all. Ctrl-C cancels a call and leaves the model as it was.
    Threads may share a model: their calls take turns, and none holds the interpreter's lock.
    """

    _core: _native.Model
    _path: Path
    max_changes: int | None = None
    """How many changes an update lists, the largest. All are counted. None lists them all."""

    def __init__(
        self, text: str, facts: Mapping[str, Facts] | None = None, **options: Unpack[Options]
    ) -> None:
        self._load(Program(text, facts, **options), text)

    @classmethod
    def from_file(
        cls, path: Path, facts: Mapping[str, Facts] | None = None, **options: Unpack[Options]
    ) -> Self:
        """Load a program or a grammar file. Its fact files are looked for beside it."""
        model = cls.__new__(cls)
        model._load(Program.from_file(path, facts, **options), None)
        model._path = path
        return model

    def _load(self, program: Program, text: str | None) -> None:
        self._core = _native.Model(program._core)
        self._text = text
        self._open = _Open()

    # Reading

    def __getitem__(self, relation: str) -> Table:
        """A whole relation, stated or derived, best first."""
        return Table(self._core.relation(relation))

    def __iter__(self) -> Iterator[str]:
        return iter(self.relations)

    def degree(self, relation: str, /, *values: Value) -> float:
        """The degree of one tuple; 0 if it is absent. It is held at the least normal float."""
        return self._core.degree(relation, values)

    def cost(self, relation: str, /, *values: Value) -> float:
        """The cost of one tuple, to 12 significant digits; infinite if it is absent."""
        return self._core.cost(relation, values)

    @property
    def relations(self) -> dict[str, int]:
        """Every relation, and its number of tuples."""
        return dict(self._core.relations())

    @property
    def outputs(self) -> dict[str, int]:
        """The relations that ``.output`` names, or else all with a clause, and their sizes."""
        return dict(self._core.outputs())

    @property
    def clauses(self) -> list[Clause]:
        """The clauses, in the order of their numbers."""
        return [Clause(*record) for record in self._core.clauses()]

    @property
    def weights(self) -> dict[str, float]:
        """Each clause's factor now, by its label, or else by its number."""
        return {it.label or str(it.number): it.factor for it in self.clauses}

    @property
    def goals(self) -> list[str]:
        """The text of each ``?-`` goal of the program."""
        return self._core.goals()

    @property
    def stats(self) -> Stats:
        """How large the model is."""
        return Stats(*self._core.stats())

    def save(
        self,
        folder: Path,
        *,
        format: Literal["csv", "parquet"] = "csv",
        exact: bool = False,
        costs: bool = False,
    ) -> None:
        """Write a file for each output, as ``gradus run --out`` does."""
        self._core.save(folder, form_of(format, exact, costs))

    # Explaining

    def why_tuple(self, relation: str, /, *values: Value, top: int = 1) -> Proofs:
        """Like `why`, for a tuple of any relation, even one whose name no atom can spell."""
        count("top", top, 1)
        return Proofs(self._core.why_tuple(relation, values, top))

    def why_not(self, atom: str, /, **bindings: Value) -> WhyNot:
        """For each clause that could derive an atom, how far it gets and what blocks it."""
        return why_not_of(self._core.why_not(goal_of(atom, bindings)))

    def counterexample(self, clause: str) -> Counterexample | None:
        """The assignment that falls furthest short of a clause; None if the model satisfies it."""
        for bindings, *rest in self._core.counterexample(clause):
            return Counterexample(dict(bindings), *rest)
        return None

    def misses(
        self,
        examples: Examples,
        *,
        top: int = 20,
        closed: bool = False,
        rank: Names = (),
        known: Examples | None = None,
    ) -> Table:
        """The `top` examples that are met worst: relation, tuple, rank, wanted and degree.

        The other arguments are those of `score`.
        """
        count("top", top)
        return Table(self._core.misses(examples_of(examples, closed, rank, known, None), top))

    # Updating

    def set_baseline(self) -> None:
        """Remember the degrees as they are now, for `since_baseline`. Nothing is copied."""
        self._core.set_baseline()

    def since_baseline(self, relation: str) -> Table:
        """The net changes to an output since `set_baseline`, with ``old`` and ``new``."""
        return Table(self._core.against_baseline(relation))

    def state(self, relation: str, facts: Facts, *, skip_missing: bool = False) -> Changes:
        """State facts, replacing the degrees that they were stated with before."""
        return self._apply(Update.state(relation, self._convert(facts), skip_missing))

    def withdraw(self, relation: str, facts: Facts, *, skip_missing: bool = False) -> Changes:
        """Withdraw stated facts, whatever their degrees. What clauses derive of them stays."""
        return self._apply(Update.withdraw(relation, self._convert(facts), skip_missing))

    def replace(self, relation: str, facts: Facts, *, skip_missing: bool = False) -> Changes:
        """Make these the only stated facts of a relation. Only the difference is computed."""
        return self._apply(Update.replace(relation, self._convert(facts), skip_missing))

    def set_weight(self, clause: str | int, weight: Weight) -> Changes:
        """Set the factor of the clause with this label or number. 0 switches it off."""
        return self._apply(Update.weights([(str(clause), weight)]))

    def set_weights(self, weights: Weights) -> Changes:
        """Set several factors at once, from a dict or from a weights file."""
        if isinstance(weights, Mapping):
            return self._apply(Update.weights(weight_pairs(weights)))
        return self._apply(Update.weights_file(weights))

    def add(self, text: str) -> Changes:
        """State a fact or add a clause, written as in a program."""
        return self._apply(Update.add(text))

    def remove(self, atom: str) -> Changes:
        """Withdraw a fact, written as in a program."""
        return self._apply(Update.remove(atom))

    def drop_clause(self, clause: str | int) -> Changes:
        """Remove the clause with this label or number."""
        return self._apply(Update.drop_clause(str(clause)))

    def transaction(self) -> Transaction:
        """Apply the updates of a ``with`` block as one, when it ends."""
        return Transaction(self)

    def reload(self, text: str | None = None) -> Changes:
        """Read the files again, and undo all updates. Only the difference is computed.

        With `text`, that becomes the program. Facts that were given to the constructor stay.
        """
        if self._transactions:
            raise ArgumentError("`reload` cannot be part of a transaction")
        text = self._text if text is None else text
        program = Program.from_file(self._path) if text is None else Program(text)
        changes = Changes(self._core.reload(program._core, self._most_changes()))
        self._text = text
        return changes

    @property
    def _transactions(self) -> list[Transaction]:
        return self._open.transactions

    def _convert(self, facts: Facts) -> _native.Frame | str | os.PathLike[str]:
        return convert(facts, copy=bool(self._transactions))

    def _take(self, fit: Fit) -> None:
        self._apply(fit._update)

    def _most_changes(self) -> int | None:
        count("max_changes", self.max_changes)
        return self.max_changes

    def _apply(self, update: Update) -> Changes:
        if transactions := self._transactions:
            transactions[-1]._updates.append(update)
            return transactions[-1].changes
        return Changes(self._core.update(update, self._most_changes()))

    # Grammars

    @property
    def is_grammar(self) -> bool:
        """Whether the program has grammar rules."""
        return self._core.is_grammar()

    @property
    def sentences(self) -> list[str]:
        """The sentences that have been added."""
        return self._core.sentences()

    def add_sentence(self, sentence: str | Sequence[str]) -> Changes:
        """Keep a sentence parsed, so that `Changes.parses` tells when its best parse changes."""
        return self._apply(Update.sentence(words(sentence)))

    def drop_sentence(self, sentence: str | Sequence[str]) -> Changes:
        """Remove a sentence that has been added, and all that was derived from it."""
        return self._apply(Update.drop_sentence(words(sentence)))

    # Ending

    def cancel(self) -> None:
        """Stop the call that another thread is making, which raises `CancelledError`."""
        self._core.cancel()

    def close(self) -> None:
        """End the workers and free the memory now, rather than when the model is dropped."""
        self._core.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise ArgumentError("a model cannot be pickled or copied; make one in each process")
