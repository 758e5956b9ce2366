"""What an update has changed, and updates that wait for the end of a transaction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from types import TracebackType
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from . import _native
from ._errors import ArgumentError, NotFoundError
from ._parses import Parse, parse_of
from ._table import Row, Table
from ._values import Value

if TYPE_CHECKING:
    from typing_extensions import Self


class Change(NamedTuple):
    """A tuple whose degree has changed. A degree of 0 stands for absence."""

    relation: str
    tuple: tuple[Value, ...]
    old: float
    new: float


@dataclass(frozen=True)
class ParseChange:
    """A sentence of a grammar's model whose best parse, or the degree of that, has changed."""

    sentence: str
    old: Parse | None
    new: Parse | None


class Effect(NamedTuple):
    """One thing that an update does to what is stated, as opposed to what is derived."""

    kind: Literal["drop", "add", "weight", "sentence", "drop sentence", "fact"]
    subject: str
    """A clause's number, a new clause's text, a sentence, or the relation of a fact."""
    tuple: tuple[Value, ...]
    old: float | None
    new: float | None


class Changes(Table):
    """What an update has changed in the outputs, the largest change first.

    It iterates as `Change` tuples, and as a frame it has the columns ``relation``, ``tuple``,
    ``old`` and ``new``. Within a transaction, each update returns the changes of the whole, which
    can be read once it has ended.
    """

    __slots__ = ("_found", "_made")

    def __init__(self, found: _native.Changes | None) -> None:
        self._found = found
        self._made: _native.Frame | None = None

    @property
    def _changes(self) -> _native.Changes:
        if self._found is None:
            raise ArgumentError("these are the changes of a transaction that has not been applied")
        return self._found

    @property
    def _frame(self) -> _native.Frame:  # type: ignore[override]
        if self._made is None:
            self._made = self._changes.frame()
        return self._made

    @property
    def changed(self) -> int:
        """How many tuples have changed, even if ``max_changes`` lists fewer."""
        return sum(self._changes.counts()[:4])

    @property
    def raised(self) -> int:
        """How many tuples had a lower degree before."""
        return self._changes.counts()[0]

    @property
    def lowered(self) -> int:
        """How many had a higher one, and are still there."""
        return self._changes.counts()[1]

    @property
    def appeared(self) -> int:
        """How many are new."""
        return self._changes.counts()[2]

    @property
    def gone(self) -> int:
        """How many are gone."""
        return self._changes.counts()[3]

    @property
    def seconds(self) -> float:
        """How long the update took."""
        return self._changes.counts()[4]

    @property
    def parses(self) -> list[ParseChange]:
        """The sentences that are new, or whose best parse has changed."""
        return [
            ParseChange(sentence, old and parse_of(old), new and parse_of(new))
            for sentence, old, new in self._changes.parses()
        ]

    def of(self, relation: str) -> Table:
        """The changes of one output, with a column for each argument, and ``old`` and ``new``."""
        frame = self._changes.frame_of(relation)
        if frame is None:
            raise NotFoundError(f"there is no output `{relation}`")
        return Table(frame)

    def __len__(self) -> int:
        return len(self._changes)

    def _rows(self, start: int, stop: int) -> Iterator[Change]:
        rows: Iterator[Row] = super()._rows(start, stop)
        return (Change(relation, tuple(values), old, new) for relation, values, old, new in rows)

    def __iter__(self) -> Iterator[Change]:
        return super().__iter__()  # type: ignore[return-value]

    def _footer(self) -> str:
        kinds = zip(self._changes.counts(), ("raised", "lowered", "new", "gone"), strict=False)
        return ", ".join(f"{count:,} {kind}" for count, kind in kinds if count) or "no changes"

    def __repr__(self) -> str:
        return "<changes, not yet applied>" if self._found is None else super().__repr__()

    def _repr_html_(self) -> str:
        return "changes, not yet applied" if self._found is None else super()._repr_html_()


class Updatable(Protocol):
    _core: _native.Model

    @property
    def _transactions(self) -> list[Transaction]: ...

    def _apply(self, update: _native.Update) -> Changes: ...


class Transaction:
    """Gathers this thread's updates of a model, and applies them as one when its block ends.

    If the block raises, or one of the updates is refused, none is applied. Until the end, queries
    see the model as it was. A transaction within another becomes a part of it.
    """

    def __init__(self, model: Updatable) -> None:
        self._owner = model
        self._updates: list[_native.Update] = []
        self.changes = Changes(None)
        """What the transaction has changed, once its block has ended."""

    def abort(self) -> None:
        """Discard the updates that have been gathered so far."""
        self._updates.clear()

    def effects(self) -> list[Effect]:
        """What the updates so far would state and withdraw. It raises if one would be refused."""
        updates = [update for it in self._owner._transactions for update in it._updates]
        return [Effect(*it) for it in self._owner._core.effects(_native.Update.join(updates))]

    def __enter__(self) -> Self:
        around = self._owner._transactions
        if self in around:
            raise ArgumentError("this transaction is already open")
        self.changes = around[-1].changes if around else Changes(None)
        around.append(self)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._owner._transactions.remove(self)
        updates, self._updates = self._updates, []
        if kind is None:
            self.changes._found = self._owner._apply(_native.Update.join(updates))._found
