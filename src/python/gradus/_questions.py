"""What a program and a live model can both be asked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from . import _errors, _native
from ._errors import ArgumentError
from ._facts import Path
from ._fitting import Examples, Fit, Names, Score, Sensitivity, Trees, examples_of, names, score_of
from ._parses import Parses, words
from ._proofs import Proofs
from ._settings import goal_of
from ._table import Table
from ._values import Value


class Questions:
    """The methods that `Model` and `Program` share. Only `fit` changes a model."""

    _core: _native.Model | _native.Program

    def query(
        self, goal: str, /, *, top: int | None = None, per: Names = (), **bindings: Value
    ) -> Table:
        """Answer a goal, best first: a column for each free variable, and ``degree``.

        A keyword argument gives a variable its value, which is never read as program text:
        ``model.query("trust(Who, Whom), Whom != bo", Who=name, top=5)``. With `per`, one variable
        or a list of them, `top` counts for each of their values.
        """
        return Table(self._core.query(goal_of(goal, bindings, top, names(per))))

    def why(self, goal: str, /, *, top: int = 1, **bindings: Value) -> Proofs:
        """The `top` best proof trees of an atom, or of each answer to a goal.

        Keyword arguments bind variables, as in `query`.
        """
        _errors.count("top", top, 1)
        return Proofs(self._core.why(goal_of(goal, bindings), top))

    def parse(
        self,
        sentence: str | Sequence[str] | None = None,
        *,
        top: int = 1,
        count: bool = False,
        total: bool = False,
        unknown: str | None = None,
    ) -> Parses:
        """The `top` best parses of a sentence, given as a text or as a list of words.

        `count` and `total` ask for the number of all its parses and the sum of their degrees. Each
        word that the grammar does not know is read as `unknown`. Without a sentence, it parses the
        lattice that the program's own ``word`` facts form.
        """
        _errors.count("top", top)
        texts = [] if sentence is None else [words(sentence)]
        return Parses(self._core.parse(texts, (top, bool(count), bool(total), unknown))[0])

    def parse_all(
        self,
        sentences: Iterable[str | Sequence[str]],
        *,
        top: int = 1,
        count: bool = False,
        total: bool = False,
        unknown: str | None = None,
    ) -> list[Parses]:
        """Like `parse`, for many sentences at once, which is much faster than one by one."""
        _errors.count("top", top)
        if isinstance(sentences, str):
            raise ArgumentError("`parse_all` takes a list of sentences, and `parse` takes one")
        texts = [words(sentence) for sentence in sentences]
        records = self._core.parse(texts, (top, bool(count), bool(total), unknown)) if texts else []
        return [Parses(record) for record in records]

    def generate(self, symbol: str | None = None, *, top: int = 10) -> Table:
        """The `top` best distinct sentences of a grammar: ``sentence`` and ``degree``.

        They are those of the start symbol, or of one such as ``np[agr = [num = pl]]``.
        """
        _errors.count("top", top, 1)
        return Table(self._core.generate(symbol, top))

    def sensitivity(self, atom: str, /, **bindings: Value) -> Sensitivity:
        """The slope of an atom's degree for each factor and stated fact that it depends on."""
        (degree, cost), clauses, facts = self._core.sensitivity(goal_of(atom, bindings))
        return Sensitivity(degree, cost, Table(clauses), Table(facts))

    def score(
        self,
        examples: Examples | None = None,
        *,
        closed: bool = False,
        rank: Names = (),
        known: Examples | None = None,
        trees: Trees | None = None,
    ) -> Score:
        """How well the degrees meet some examples, which are facts with the degrees wanted.

        With `closed`, every other tuple of their relations is wanted at 0. With `rank`, one column
        or several by name or number from 1, each example is judged by its rank among the tuples
        that differ from it only there. `known` tuples are true, but are passed over. A grammar
        is judged by `trees` instead: a file, or a list of parses or of their bracketed texts.
        """
        return score_of(self._core.score(examples_of(examples, closed, rank, known, trees)))

    def fit(
        self,
        examples: Examples | None = None,
        *,
        closed: bool = False,
        rank: Names = (),
        known: Examples | None = None,
        trees: Trees | None = None,
        select: bool = False,
        only: Names = (),
        holdout: float | None = None,
        prior: float | None = None,
        seed: int | None = None,
        seconds: float | None = None,
        out: Path | None = None,
        on_step: Callable[[int, float, float], object] | None = None,
        apply: bool = True,
    ) -> Fit:
        """Find the factors that meet some examples best. The first arguments are those of `score`.

        With `select`, each factor is 0 or 1. `only` names the clauses that may move. `holdout` is
        the share of examples to score by instead of fitting to, and `prior` the pull towards the
        present weights. `out` is a weights file to write. `on_step` is called with each step's
        number, its loss and the best loss so far.

        A `Model` takes the factors, unless `apply` is false. A `Program` never changes.
        """
        _errors.count("seed", seed)
        settings = {
            "select": select,
            "only": names(only),
            "holdout": holdout,
            "prior": prior,
            "seed": seed,
            "seconds": seconds,
            "out": out,
            "on_step": on_step,
        }
        fit = Fit(self._core.fit(examples_of(examples, closed, rank, known, trees), settings))
        if apply:
            self._take(fit)
        return fit

    def _take(self, fit: Fit) -> None:
        pass
